package linear

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
)

// MaxReduced limits the columns of a matrix whose cycles are reduced.
const MaxReduced = 256

// ReduceCycles returns a matrix of the same code with few ones and few cycles
// of length four, which suits belief propagation. The result is always the same.
//
// It gathers light rows by eliminating in random column orders, takes the
// lightest basis among them, and swaps rows for as long as cycles get fewer.
func (h *Matrix) ReduceCycles() (*Matrix, error) {
	if h.N > MaxReduced {
		return nil, fmt.Errorf("cycles can be reduced in up to %d columns, not %d", MaxReduced, h.N)
	}
	pool, rank := h.lightRows()
	var basis []bitset
	for i := 0; len(basis) < rank; i++ {
		if independent(append(basis, pool[i]), h.N) {
			basis = append(basis, pool[i])
		}
	}
	pool = pool[:min(len(pool), 2000)]
	for improved := true; improved; {
		improved = false
		for i := range basis {
			cycles := basis[i].cyclesWith(basis, i)
			for _, row := range pool {
				if old, fewer := basis[i], row.cyclesWith(basis, i); fewer < cycles {
					if basis[i] = row; independent(basis, h.N) {
						cycles, improved = fewer, true
					} else {
						basis[i] = old
					}
				}
			}
		}
	}
	reduced := &Matrix{N: h.N}
	for _, row := range basis {
		reduced.Rows = append(reduced.Rows, row.columns())
	}
	return reduced, nil
}

func (h *Matrix) lightRows() (pool []bitset, rank int) {
	rng, rows, seen := rand.New(rand.NewPCG(1, 1)), h.dense(), map[[MaxReduced / 64]uint64]bool{}
	add := func(row bitset) {
		var key [MaxReduced / 64]uint64
		if copy(key[:], row); !seen[key] && row.weight() > 0 {
			seen[key], pool = true, append(pool, slices.Clone(row))
		}
	}
	for _, row := range rows {
		add(row)
	}
	for range 400 {
		rank = len(eliminate(rows, rng.Perm(h.N), nil))
		for _, row := range rows[:rank] {
			add(row)
		}
	}
	slices.SortStableFunc(pool, func(a, b bitset) int { return cmp.Compare(a.weight(), b.weight()) })
	return pool, rank
}

func independent(rows []bitset, n int) bool {
	copies, order := make([]bitset, len(rows)), make([]int, n)
	for i, row := range rows {
		copies[i] = slices.Clone(row)
	}
	for i := range order {
		order[i] = i
	}
	return len(eliminate(copies, order, nil)) == len(rows)
}
