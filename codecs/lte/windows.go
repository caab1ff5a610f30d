package lte

import (
	"unsafe"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/isa"
)

const (
	// rowLanes is how many windows the turbo decoder works on side by side.
	rowLanes = 32
	// segmentLanes is the part of a row, 128 bits, within which every CPU can reorder lanes at once.
	segmentLanes = 8
	rowSegments  = rowLanes / segmentLanes

	// shortestWindow keeps the two warm-ups in a window from overlapping.
	shortestWindow = 2 * warmUp
)

// row is one step of the trellis in each window.
type row = [rowLanes]int16

// aligned returns n rows, or n arrays of rows, that start on a cache line.
func aligned[T row | metrics](n int) []T {
	var item T
	memory := dsp.Aligned(n * int(unsafe.Sizeof(item)/unsafe.Sizeof(complex64(0))))
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), n)
}

// layout cuts a block into equal windows, and gives each a lane. A long block
// fills a row alone, and short ones share it. The cut depends only on k, and so
// the decoded bits do not depend on the CPU or on the other blocks.
type layout struct {
	windows int // in a block: a power of two
	steps   int // in a window
	blocks  int // in a row
}

// newLayout returns the layout with the most windows. LTE's sizes grow in steps
// that let each be divided so.
func newLayout(k int) layout {
	windows := 1
	for windows < rowLanes && k/(2*windows) >= shortestWindow {
		windows *= 2
	}
	return layout{windows: windows, steps: k / windows, blocks: rowLanes / windows}
}

// lane returns the lane of a block's window. The windows of a block that has
// several segments are dealt out to them in turn.
func (l layout) lane(block, window int) int {
	segments := max(1, l.windows/segmentLanes)
	return block*l.windows + window%segments*segmentLanes + window/segments
}

// shuffle reorders rows and their lanes, such that each segment of the result
// comes from one segment of the source. Its tables suit the CPU's byte shuffle.
type shuffle struct {
	from  [][rowSegments]int32 // where each segment's source begins, in lanes from the first row
	picks [][2 * rowLanes]byte // which byte of that source each byte is, or noPick
}

// noPick gives a byte that is zero.
const noPick = 0x80

// newShuffle returns the shuffle of so many rows in which each window of each
// row comes from where source says. A window outside the block gives zero.
func (l layout) newShuffle(rows int, source func(row, window int) (fromRow, fromWindow int)) shuffle {
	s := shuffle{from: make([][rowSegments]int32, rows), picks: make([][2 * rowLanes]byte, rows)}
	for i := range rows {
		for window := range l.windows {
			fromRow, fromWindow := source(i, window)
			for block := range l.blocks {
				lane := l.lane(block, window)
				pick := s.picks[i][2*lane:]
				if fromWindow < 0 || fromWindow >= l.windows {
					pick[0], pick[1] = noPick, noPick
					continue
				}
				from := fromRow*rowLanes + l.lane(block, fromWindow)
				within := from % segmentLanes
				s.from[i][lane/segmentLanes] = int32(from - within)
				pick[0], pick[1] = byte(2*within), byte(2*within+1)
			}
		}
	}
	return s
}

// permutation returns the shuffle that makes step i of a block from step
// order[i], for LTE's interleaver or its inverse.
//
// The interleaver is a polynomial modulo k, so places that are equal modulo a
// divisor of k stay so. Modulo the length of a window, that keeps a row
// together. Modulo two or four lengths, it keeps a segment together.
func (l layout) permutation(order []int32) shuffle {
	return l.newShuffle(l.steps, func(row, window int) (int, int) {
		place := int(order[window*l.steps+row])
		return place % l.steps, place / l.steps
	})
}

// handOver returns the shuffle that moves the metrics of each window on by so many windows.
func (l layout) handOver(distance int) shuffle {
	return l.newShuffle(turboStates, func(state, window int) (int, int) { return state, window - distance })
}

// add sets dst to addend plus the shuffled src, in at least so many lanes. dst must not overlap src.
func (s shuffle) add(dst, addend, src []row, lanes int) {
	dst, addend, src = dst[:len(s.from)], addend[:len(s.from)], src[:len(s.from)]
	if isa.Vector() {
		shuffleKernel(dst, addend, src, s.from, s.picks)
		return
	}

	for i := range dst {
		to, base, from, picks := &dst[i], &addend[i], &s.from[i], &s.picks[i]
		for lane := range min(lanes, rowLanes) {
			to[lane] = base[lane]
			if pick := picks[2*lane]; pick != noPick {
				place := uint(from[lane/segmentLanes]) + uint(pick/2)
				to[lane] += src[place/rowLanes][place%rowLanes]
			}
		}
	}
}
