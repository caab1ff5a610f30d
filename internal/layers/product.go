package layers

import (
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/isa"
)

// Product sets dst to bias + w x, or with a nil bias adds w x to it. w is stored
// by rows, and has a row for each of dst's. dst may not overlap x.
func Product(dst Matrix, bias, w []float32, x Matrix) { product(dst, bias, w, x, x.Height(), 1) }

// ProductBackward takes dy, the gradient at the result of a Product, and adds to dw and dx.
func ProductBackward(dw []float32, dx Matrix, w []float32, dy, x Matrix) {
	outer(dw, dy, x)
	product(dx, nil, w, dy, 1, x.Height())
}

// A kernel keeps the sums of several rows in registers, so that each value that
// it loads serves them all. Its steps are in bytes.
type (
	productKernel func(dst, bias, w, x *float32, depth, rowStep, depthStep int)
	outerKernel   func(dst, a, b *float32, count, step int)
)

// The kernels are listed by how many rows they take. An outer kernel comes as a
// pair: for four columns at a time, and for one.
var (
	productHeights = [...]int{6, 4, 2, 1}
	productKernels = [...]productKernel{product6Kernel, product4Kernel, product2Kernel, product1Kernel}
	outerHeights   = [...]int{4, 1}
	outerKernels   = [...][2]outerKernel{{outer4x4Kernel, outer4x1Kernel}, {outer1x4Kernel, outer1x1Kernel}}
)

// product sets row i of dst to bias[i], or with a nil bias leaves it, and adds
// the sum over j of w[i rowStep + j depthStep] times row j of x. Exchanging the
// two steps multiplies by the transpose of w.
func product(dst Matrix, bias, w []float32, x Matrix, rowStep, depthStep int) {
	rows := dst.Height()
	depth := x.Height()
	_ = w[(rows-1)*rowStep+(depth-1)*depthStep] // the kernels check no bounds
	if !isa.Vector() {
		productGo(dst, bias, w, x, rowStep, depthStep)
		return
	}

	row := 0
	for kind, height := range productHeights {
		kernel := productKernels[kind]
		for ; rows-row >= height; row += height {
			if height == 6 && rows-row == 8 {
				break // eight rows go faster as four and four than as six and two
			}
			var start *float32
			if bias != nil {
				start = &bias[row : row+height][0]
			}
			kernel(&dst[row*Tile], start, &w[row*rowStep], &x[0], depth, floatBytes*rowStep, floatBytes*depthStep)
		}
	}
}

func productGo(dst Matrix, bias, w []float32, x Matrix, rowStep, depthStep int) {
	for i := range dst.Height() {
		out := (*[Tile]float32)(dst.Row(i))
		if bias != nil {
			for c := range out {
				out[c] = bias[i]
			}
		}
		for j := range x.Height() {
			weight := w[i*rowStep+j*depthStep]
			in := (*[Tile]float32)(x.Row(j))
			for c := 0; c < Tile; c += 4 {
				out[c] += weight * in[c]
				out[c+1] += weight * in[c+1]
				out[c+2] += weight * in[c+2]
				out[c+3] += weight * in[c+3]
			}
		}
	}
}

// outer adds the dot product of row i of a and row j of b to dst[i*b.Height()+j].
// That is the gradient of a weight, summed over the examples of a tile.
func outer(dst []float32, a, b Matrix) {
	rows := a.Height()
	columns := b.Height()
	dst = dst[:rows*columns]
	if !isa.Vector() {
		for i := range dst {
			dst[i] += float32(dsp.Dot(a.Row(i/columns), b.Row(i%columns)))
		}
		return
	}

	whole := columns &^ 3 // the columns that go four at a time
	step := floatBytes * columns
	row := 0
	for kind, height := range outerHeights {
		kernels := outerKernels[kind]
		for ; rows-row >= height; row += height {
			kernels[0](&dst[row*columns], &a[row*Tile], &b[0], whole, step)
			if whole < columns {
				kernels[1](&dst[row*columns+whole], &a[row*Tile], &b[whole*Tile], columns-whole, step)
			}
		}
	}
}
