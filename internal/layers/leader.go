package layers

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// Leader finds the row with the largest score in each column. It needs a Reset before use.
type Leader struct {
	Top   [Tile]float32 // the largest score so far
	Index [Tile]uint32  // its row
}

// Reset forgets all rows.
func (l *Leader) Reset() {
	for c := range l.Top {
		l.Top[c] = -math.MaxFloat32
		l.Index[c] = 0
	}
}

// Consider takes more rows, numbered on from first. Of equal scores the earliest wins.
func (l *Leader) Consider(scores Matrix, first int) {
	if isa.Vector() {
		leadKernel(&l.Top[0], &l.Index[0], scores, uint32(first))
	} else {
		for i, score := range scores {
			if score > l.Top[i%Tile] {
				l.Top[i%Tile] = score
				l.Index[i%Tile] = uint32(first + i/Tile)
			}
		}
	}
}
