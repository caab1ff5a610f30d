package modem

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

// equaliserTaps are half a symbol apart, and so span 3.5 symbols either way.
const equaliserTaps = 15

type taps = [equaliserTaps]complex128

// equaliser is the least-squares filter on the known symbols of recent packets.
// It stays out of the way until it does better than chance would explain.
type equaliser struct {
	*Format
	packets    int
	count      float64 // of symbols in the sums, after forgetting
	covariance [equaliserTaps]taps
	cross      taps

	weights [equaliserTaps]complex64
	active  bool
	out     []complex64
}

func newEqualiser(f *Format) *equaliser {
	return &equaliser{Format: f, out: make([]complex64, Oversampling*f.symbols)}
}

// apply returns x without its margins, equalised if that helps.
func (e *equaliser) apply(x, values []complex64) []complex64 {
	if e.packets++; e.packets <= 8 || e.packets%4 == 0 {
		e.learn(x, values)
		e.solve()
	}
	if !e.active {
		return x[margin:]
	}
	clear(e.out)
	for j, w := range e.weights {
		dsp.AddRamp(e.out, x[j:], w, 0, 0)
	}
	return e.out
}

// learn adds a packet to the sums, brought to a common gain and phase.
func (e *equaliser) learn(x, values []complex64) {
	const keep = 0.9
	var gain complex128
	for i, at := range e.known {
		gain += complex128(x[margin+Oversampling*at] * conj(values[i]))
	}
	scale := complex(float64(len(e.known)), 0) / gain
	e.count = keep*e.count + float64(len(e.known))
	for j := range e.cross {
		e.cross[j] *= keep
		for k := range j + 1 {
			e.covariance[j][k] *= keep
		}
	}
	for i, at := range e.known {
		var in taps
		for j := range in {
			in[j] = complex128(x[Oversampling*at+j]) * scale
		}
		for j, v := range in {
			v = cmplx.Conj(v)
			e.cross[j] += v * complex128(values[i])
			for k, u := range in[:j+1] {
				e.covariance[j][k] += v * u
			}
		}
	}
}

// solve finds the weights by Cholesky's method.
func (e *equaliser) solve() {
	var lower [equaliserTaps]taps
	var w taps
	plain := e.count - math.Pow(cmplx.Abs(e.cross[margin]), 2)/real(e.covariance[margin][margin]) // the error of one tap
	left := e.count
	for j := range lower {
		for k := range j + 1 {
			sum := e.covariance[j][k]
			for i := range k {
				sum -= lower[j][i] * cmplx.Conj(lower[k][i])
			}
			if k < j {
				lower[j][k] = sum / lower[k][k]
			} else { // the ridge tames the empty band beyond the pulse
				lower[j][j] = complex(math.Sqrt(real(sum)+1e-4*e.count), 0)
			}
		}
		w[j] = e.cross[j]
		for i := range j {
			w[j] -= lower[j][i] * w[i]
		}
		w[j] /= lower[j][j]
		left -= real(w[j] * cmplx.Conj(w[j]))
	}
	for j := equaliserTaps - 1; j >= 0; j-- {
		for i := j + 1; i < equaliserTaps; i++ {
			w[j] -= cmplx.Conj(lower[i][j]) * w[i]
		}
		w[j] /= lower[j][j]
		e.weights[j] = complex64(w[j])
	}
	e.active = plain-left > 3*equaliserTaps*left/e.count
}
