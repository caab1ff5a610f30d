package fiber

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

// A link has platesPerSpan plates in each span, but at least leastPlates, which
// make the distribution of its delay close to Maxwell's.
const (
	platesPerSpan = 4
	leastPlates   = 64
)

// PMD is polarisation mode dispersion, as a row of plates. Each mixes the two
// polarisations, and then advances the first and delays the second by half of Delay.
type PMD struct {
	Plates []Plate // in the order in which the light passes them
	Delay  float64 // samples
}

// Plate is a piece of birefringent fibre. It turns the polarisations (x, y) into
// (A x + B y, conj(A) y - conj(B) x), where |A|^2 + |B|^2 = 1.
type Plate struct {
	Step int // the one whose dispersion it lies in, counted from 0
	A, B complex128
}

func (p Plate) matrix() [2][2]complex128 {
	return [2][2]complex128{{p.A, p.B}, {-cmplx.Conj(p.B), cmplx.Conj(p.A)}}
}

// PMD draws evenly spaced plates for the steps of Forward(perSpan). Over many draws,
// their differential group delay has a mean of coefficient, in ps, times the root
// of the link's length in km. A coefficient of zero gives no plates. The plates and
// their places along the fibre do not depend on perSpan.
//
// The plates' delays add as the steps of a random walk in three dimensions. So the
// sum of N has a mean square of N Delay^2, and a mean of sqrt(8 / (3 pi)) times its root.
func (l Link) PMD(coefficient float64, perSpan int, random *dsp.Random) PMD {
	if coefficient == 0 {
		return PMD{}
	}
	const picosecond = 1e-12
	count := max(leastPlates, platesPerSpan*l.Spans)
	km := l.SpanKm * float64(l.Spans)
	mean := coefficient * math.Sqrt(km) * picosecond * l.Bandwidth
	pmd := PMD{Delay: mean * math.Sqrt(3*math.Pi/(8*float64(count)))}

	// Two Gaussian numbers, brought to unit length, make a uniformly random rotation.
	draws := make([]complex64, 2*count)
	random.AddGaussian(draws, 0, 1)

	ends, step := l.stepEnds(perSpan), 0
	for i := range count {
		for step < len(ends)-1 && ends[step] < km*(float64(i)+0.5)/float64(count) {
			step++
		}
		a, b := complex128(draws[2*i]), complex128(draws[2*i+1])
		length := complex(math.Hypot(cmplx.Abs(a), cmplx.Abs(b)), 0)
		pmd.Plates = append(pmd.Plates, Plate{Step: step, A: a / length, B: b / length})
	}
	return pmd
}

// stepEnds returns how many km into the link each step of Forward ends. Dispersion
// is in proportion to length, so it serves as the ruler.
func (l Link) stepEnds(perSpan int) (ends []float64) {
	l.Beta2 = 1
	km := 0.0
	for _, s := range l.Forward(perSpan) {
		km += s.Dispersion / l.Dispersion(1)
		ends = append(ends, km)
	}
	return ends
}

// reach returns the most samples by which the plates can move light either way.
func (p PMD) reach() float64 { return math.Abs(p.Delay) / 2 * float64(len(p.Plates)) }

// GroupDelay returns the differential group delay at the centre of the band, in
// samples: the time between the fastest polarisation and the slowest.
//
// With U the matrix of all the plates, the two delays are the eigenvalues of
// j U' / U, where U' is its slope by frequency. They are opposite, and U is unitary,
// so their size is the length of a column of U'.
func (p PMD) GroupDelay() float64 {
	column, slope := [2]complex128{1, 0}, [2]complex128{}
	for _, plate := range p.Plates {
		m := plate.matrix()
		turn := func(v [2]complex128) [2]complex128 {
			return [2]complex128{m[0][0]*v[0] + m[0][1]*v[1], m[1][0]*v[0] + m[1][1]*v[1]}
		}
		column, slope = turn(column), turn(slope)
		slope[0] += complex(0, p.Delay/2) * column[0]
		slope[1] -= complex(0, p.Delay/2) * column[1]
	}
	return 2 * math.Hypot(cmplx.Abs(slope[0]), cmplx.Abs(slope[1]))
}
