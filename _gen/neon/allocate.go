package neon

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// The real registers. Go reserves R18 for the system and R27 to R30 for itself.
var (
	integerNumbers = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 25, 26}
	vectorNumbers  = []int{
		0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
		16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31,
	}
)

type registerSet map[register]bool

func (s step) written() []register { return s.registers[:s.writes] }

func (s step) read() []register {
	if s.updates {
		return s.registers
	}
	return s.registers[s.writes:]
}

// matters reports whether a step has an effect, or a result among the live registers.
func (s step) matters(live registerSet) bool {
	return s.needed || slices.ContainsFunc(s.written(), func(r register) bool { return live[r] })
}

// backwards visits the steps that matter, last first, each with the registers
// that are live after it: those whose values a later step will read.
func backwards(steps []step, visit func(i int, live registerSet)) {
	atLabel := map[string]registerSet{}
	sweep := func(visit func(int, registerSet)) (grew bool) {
		live := registerSet{}
		for i, s := range slices.Backward(steps) {
			if s.ends {
				clear(live)
			}
			maps.Copy(live, atLabel[s.target])
			if !s.matters(live) {
				continue
			}
			visit(i, live)
			for _, r := range s.written() {
				delete(live, r)
			}
			for _, r := range s.read() {
				live[r] = true
			}
			if s.label != "" && len(live) > len(atLabel[s.label]) {
				atLabel[s.label], grew = maps.Clone(live), true
			}
		}
		return grew
	}

	// What is live at the top of a loop is only known once its body has been seen.
	for grew := true; grew; {
		grew = sweep(func(int, registerSet) {})
	}
	sweep(visit)
}

// conflicts has, for each register, those that may not share a real one with it.
type conflicts map[register]registerSet

func (c conflicts) add(a, b register) {
	if a == b || a.vector != b.vector {
		return
	}
	for _, r := range []register{a, b} {
		if c[r] == nil {
			c[r] = registerSet{}
		}
	}
	c[a][b], c[b][a] = true, true
}

// prune drops the steps whose results nothing reads, and returns the conflicts of the rest.
func (t *translator) prune() conflicts {
	var kept []step
	c := conflicts{}
	backwards(t.steps, func(i int, live registerSet) {
		s := t.steps[i]
		kept = append(kept, s)
		for _, written := range s.written() {
			c.add(written, s.registers[0])
			for other := range live {
				if !s.isCopy || other != s.registers[1] {
					c.add(written, other)
				}
			}
		}
	})
	slices.Reverse(kept)
	t.steps = kept
	return c
}

// merge makes one register of the two of each copy, unless they conflict. Inner
// loops go first. It returns the function that gives a register's new name.
func (t *translator) merge(c conflicts) func(register) register {
	mergedInto := map[register]register{}
	name := func(r register) register {
		for mergedInto[r] != (register{}) {
			r = mergedInto[r]
		}
		return r
	}

	copies := slices.DeleteFunc(slices.Clone(t.steps), func(s step) bool { return !s.isCopy })
	slices.SortStableFunc(copies, func(a, b step) int { return cmp.Compare(b.depth, a.depth) })
	for _, s := range copies {
		to, from := name(s.registers[0]), name(s.registers[1])
		if to == from || c[to][from] {
			continue
		}
		mergedInto[to] = from
		for other := range c[to] {
			delete(c[other], to)
			c.add(from, other)
		}
	}
	return name
}

// allocate gives each register a real one, and reports whether there were
// enough. This is Chaitin's colouring of the graph of conflicts, in the order
// in which the registers appear, which suits code that is mostly straight.
func (t *translator) allocate() bool {
	c := t.prune()
	name := t.merge(c)
	for i, s := range t.steps {
		t.steps[i].registers = nil
		for _, r := range s.registers {
			t.steps[i].registers = append(t.steps[i].registers, name(r))
		}
	}
	t.steps = slices.DeleteFunc(t.steps, func(s step) bool { return s.isCopy && s.registers[0] == s.registers[1] })

	t.numbers = map[register]int{}
	for _, s := range t.steps {
		for _, r := range s.registers {
			if _, done := t.numbers[r]; done {
				continue
			}
			free := slices.Clone(integerNumbers)
			if r.vector {
				free = slices.Clone(vectorNumbers)
			}
			for other := range c[r] {
				if taken, done := t.numbers[other]; done {
					free = slices.DeleteFunc(free, func(n int) bool { return n == taken })
				}
			}
			if len(free) == 0 {
				t.crowd = append(slices.Collect(maps.Keys(c[r])), r)
				return false
			}
			t.numbers[r] = free[0]
		}
	}
	return true
}

// spill moves one vector of the crowd to the stack: that which is live longest for each use.
func (t *translator) spill() error {
	uses, life := map[register]int{}, map[register]int{}
	backwards(t.steps, func(i int, live registerSet) {
		for _, r := range t.steps[i].registers {
			uses[r] += weight(t.steps[i].depth)
		}
		for r := range live {
			life[r]++
		}
	})
	crowd := slices.DeleteFunc(t.crowd, func(r register) bool { return !r.vector || t.spilled[r] })
	if len(crowd) == 0 {
		return errors.New("it needs more registers than arm64 has")
	}
	victim := slices.MinFunc(crowd, func(a, b register) int {
		return cmp.Or(cmp.Compare(uses[a]*life[b], uses[b]*life[a]), cmp.Compare(a.id, b.id))
	})

	slot := fmt.Sprintf("%d(RSP)", localsStart+t.locals)
	t.locals += halfBytes
	var steps []step
	for _, s := range t.steps {
		brief := t.newRegister(true)
		t.spilled[brief] = true
		move := step{registers: []register{brief}, depth: s.depth}
		isRead, isWritten := slices.Contains(s.read(), victim), slices.Contains(s.written(), victim)
		for i, r := range s.registers {
			if r == victim {
				s.registers[i] = brief
			}
		}

		if isRead {
			load := move
			load.text, load.writes = "FMOVQ "+slot+", F{0}", 1
			steps = append(steps, load)
		}
		steps = append(steps, s)
		if isWritten {
			move.text, move.needed = "FMOVQ F{0}, "+slot, true
			steps = append(steps, move)
		}
	}
	t.steps = steps
	return nil
}
