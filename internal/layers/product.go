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

// productGo takes two rows of dst and five of x at a time. Their ten weights stay in
// registers, and each value that is loaded serves both rows.
func productGo(dst Matrix, bias, w []float32, x Matrix, rowStep, depthStep int) {
	rows, depth := dst.Height(), x.Height()
	for i := 0; i < rows && bias != nil; i++ {
		row, value := (*[Tile]float32)(dst.Row(i)), bias[i]
		for c := 0; c < Tile; c += 4 {
			row[c], row[c+1], row[c+2], row[c+3] = value, value, value, value
		}
	}

	for i := 0; i < rows; i += 2 {
		j := 0
		for ; i+2 <= rows && j+5 <= depth; j += 5 {
			addBlock(dst.Rows(i, 2), x.Rows(j, 5), w[i*rowStep+j*depthStep:], rowStep, depthStep)
		}
		for ; j < depth; j++ {
			for row := i; row < min(i+2, rows); row++ {
				addRow(dst.Row(row), x.Row(j), w[row*rowStep+j*depthStep])
			}
		}
	}
}

// addBlock adds five rows of x, with weights that lie as in product, to two rows of dst.
func addBlock(dst, x Matrix, w []float32, rowStep, depthStep int) {
	out, in := (*[2 * Tile]float32)(dst), (*[5 * Tile]float32)(x)
	a0, a1, a2, a3, a4 := w[0], w[depthStep], w[2*depthStep], w[3*depthStep], w[4*depthStep]
	w = w[rowStep:]
	b0, b1, b2, b3, b4 := w[0], w[depthStep], w[2*depthStep], w[3*depthStep], w[4*depthStep]
	for c := range Tile {
		x0, x1, x2, x3, x4 := in[c], in[Tile+c], in[2*Tile+c], in[3*Tile+c], in[4*Tile+c]
		out[c] += a0*x0 + a1*x1 + a2*x2 + a3*x3 + a4*x4
		out[Tile+c] += b0*x0 + b1*x1 + b2*x2 + b3*x3 + b4*x4
	}
}

func addRow(dst, x Matrix, weight float32) {
	out, in := (*[Tile]float32)(dst), (*[Tile]float32)(x)
	for c := 0; c < Tile; c += 4 {
		out[c] += weight * in[c]
		out[c+1] += weight * in[c+1]
		out[c+2] += weight * in[c+2]
		out[c+3] += weight * in[c+3]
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
