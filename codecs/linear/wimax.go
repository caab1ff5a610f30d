package linear

import "slices"

// wimaxShifts is the rate-1/2 base matrix of IEEE 802.16e for blocks of 96: for
// each row, pairs of a column and a shift. The staircase of parity is left out.
var wimaxShifts = [12][][2]int{
	{{1, 94}, {2, 73}, {8, 55}, {9, 83}, {12, 7}},
	{{1, 27}, {5, 22}, {6, 79}, {7, 9}, {11, 12}},
	{{3, 24}, {4, 22}, {5, 81}, {7, 33}, {11, 0}},
	{{0, 61}, {2, 47}, {8, 65}, {9, 25}},
	{{2, 39}, {6, 84}, {9, 41}, {10, 72}},
	{{4, 46}, {5, 40}, {7, 82}, {11, 79}, {12, 0}},
	{{2, 95}, {3, 53}, {9, 14}, {10, 18}},
	{{1, 11}, {2, 73}, {6, 2}, {9, 47}},
	{{0, 12}, {4, 83}, {5, 24}, {7, 43}, {11, 51}},
	{{5, 94}, {7, 59}, {10, 70}, {11, 72}},
	{{2, 7}, {3, 65}, {8, 39}, {9, 49}},
	{{0, 43}, {5, 66}, {7, 41}, {11, 26}, {12, 7}},
}

// WiMAX returns the matrix of the (576,288) LDPC code of IEEE 802.16e.
func WiMAX() *Matrix {
	const size = 24
	h := &Matrix{N: 24 * size}
	for r, shifts := range wimaxShifts {
		shifts = slices.Clone(shifts)
		for column := max(13, 12+r); column <= min(23, 13+r); column++ {
			shifts = append(shifts, [2]int{column, 0})
		}
		for i := range size {
			var row []int32
			for _, s := range shifts {
				row = append(row, int32(s[0]*size+(i+s[1]*size/96)%size))
			}
			h.Rows = append(h.Rows, row)
		}
	}
	return h
}
