package lte

import "unsafe"

// quad is four lanes in one integer, for CPUs without kernels: the sum of each
// lane's signed value times 1, 2^16, 2^32 or 2^48. Adding or subtracting quads
// does so to all four lanes, as long as each stays within 16 bits.
//
// A negative lane borrows from the one above. Adding topBits undoes that: each
// 16 bits then hold their own lane plus 2^15, with the top bit set unless the
// lane is negative.
type quad int64

const (
	quadLanes = 4
	rowQuads  = rowLanes / quadLanes

	ones    quad = 0x0001_0001_0001_0001
	topBits      = ^(0x7fff * ones)
)

// quadIndex chooses four lanes of a row.
type quadIndex uint

// quadsFor returns how many quads hold so many lanes.
func quadsFor(lanes int) quadIndex { return min(quadIndex(lanes+quadLanes-1)/quadLanes, rowQuads) }

// in returns the lanes as they lie in memory, where none borrows.
func (q quadIndex) in(r *row) *quad { return &(*[rowQuads]quad)(unsafe.Pointer(r))[q] }

func (q quadIndex) of(r *row) quad         { return (*q.in(r) ^ topBits) - topBits }
func (q quadIndex) set(r *row, value quad) { *q.in(r) = (value + topBits) ^ topBits }

// positivePart returns each lane, or zero if it is negative.
func (a quad) positivePart() quad {
	lifted := a + topBits
	keep := uint64(lifted & topBits)
	return lifted & quad(keep-keep>>15)
}

// larger and smaller work lane by lane, on values that differ by less than 2^15.

func larger(a, b quad) quad  { return b + (a - b).positivePart() }
func smaller(a, b quad) quad { return a - (a - b).positivePart() }

// quarter divides each lane by four, and rounds down.
func (a quad) quarter() quad {
	const lift, kept = 0x2000 * ones, 0x3fff * ones
	return ((a + topBits) >> 2 & kept) - lift
}

// complementedWhereNegative flips all bits of the lanes in which b is negative.
func (a quad) complementedWhereNegative(b quad) quad {
	negative := ^(b + topBits) >> 15 & ones
	flipped := (a + topBits) ^ (negative * 0xffff)
	return flipped - topBits
}
