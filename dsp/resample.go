package dsp

import (
	"math"
	"math/big"
	"math/bits"
	"slices"
)

// instant is a time in input samples, with 64 bits of fraction.
type instant struct {
	whole    int64
	fraction uint64
}

// after returns the time n steps later.
func (t instant) after(n int64, step instant) instant {
	high, low := bits.Mul64(uint64(n), step.fraction)
	fraction, carry := bits.Add64(t.fraction, low, 0)
	return instant{t.whole + n*step.whole + int64(high+carry), fraction}
}

// stepOf rounds up, so that N inputs never give an output too many.
func stepOf(in, out float64) instant {
	ratio := new(big.Float).SetPrec(192).Quo(big.NewFloat(in), big.NewFloat(out))
	units, accuracy := ratio.SetMantExp(ratio, 64).Int(nil)
	if accuracy == big.Below {
		units.Add(units, big.NewInt(1))
	}
	whole, fraction := units.DivMod(units, new(big.Int).Lsh(big.NewInt(1), 64), new(big.Int))
	return instant{whole.Int64(), fraction.Uint64()}
}

// Resampler changes the sample rate by any ratio. Output m is the input at time
// m in/out exactly, so it adds no delay, but each output waits for the inputs
// half a filter after it.
//
// The filter is a Kaiser-windowed sinc that spans 32 samples of the lower rate.
// It is flat to 0.43 of that rate, and 70 dB down from 0.57.
type Resampler struct {
	filter       *Interpolator
	taps         int
	step, anchor instant
	anchored     int64 // the output whose time is anchor
	next         int64 // the first output not yet given

	ended bool
	line  []complex64
	first int64 // the input index of line[0]
	out   []complex64
}

// NewResampler returns a resampler from one rate to another.
func NewResampler(in, out float64) *Resampler {
	cutoff := min(1, out/in)
	if cutoff > 0.989 { // a clock offset leaves the band as it is
		cutoff = 1
	}
	taps := 16 * int(math.Ceil(2/cutoff))
	r := &Resampler{step: stepOf(in, out), taps: taps, filter: NewInterpolator(taps, int(math.Ceil(128*cutoff)), func(t float64) float64 {
		return cutoff * sinc(cutoff*t) * kaiser(2*t/float64(taps), 7)
	})}
	r.restart(0)
	return r
}

func sinc(x float64) float64 {
	if x == math.Round(x) {
		return max(0, 1-math.Abs(x))
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// kaiser is the window at x, from -1 to 1.
func kaiser(x, beta float64) float64 {
	bessel := func(z float64) (sum float64) {
		for k, term := 1.0, 1.0; term > 1e-12*sum; k++ {
			sum, term = sum+term, term*z*z/(4*k*k)
		}
		return sum
	}
	return bessel(beta*math.Sqrt(max(0, 1-x*x))) / bessel(beta)
}

func (r *Resampler) time(output int64) instant { return r.anchor.after(output-r.anchored, r.step) }

// firstFrom returns the first output, not yet given, at or after an input index.
func (r *Resampler) firstFrom(index int64) int64 {
	m := r.next + max(0, int64(float64(index-r.time(r.next).whole)/(float64(r.step.whole)+float64(r.step.fraction)/(1<<64))))
	for m > r.next && r.time(m-1).whole >= index {
		m--
	}
	for r.time(m).whole < index {
		m++
	}
	return m
}

// restart goes on from an input index as if zeros came before it.
func (r *Resampler) restart(at int64) {
	r.line = slices.Grow(r.line[:0], r.taps)[:r.taps]
	clear(r.line)
	r.first, r.next = at-int64(r.taps), r.firstFrom(at-int64(r.taps/2))
}

// Retime changes the ratio slightly, from the next output on, without a jump in time.
func (r *Resampler) Retime(in, out float64) {
	r.anchor, r.anchored, r.step = r.time(r.next), r.next, stepOf(in, out)
}

// Process takes the inputs from index at, which may jump ahead. It returns the
// outputs that they complete, valid until the next call, and the index of the
// first. With end, the outputs that still wait for input come too, and no more after them.
func (r *Resampler) Process(x []complex64, at int64, end bool) (y []complex64, yAt int64) {
	if r.ended {
		return nil, r.next
	}
	if r.ended = end; at != r.first+int64(len(r.line)) {
		r.restart(at)
	}
	r.line = append(r.line, x...)
	if end {
		r.line = append(r.line, make([]complex64, r.taps/2)...)
	}
	yAt = r.next
	r.next = r.firstFrom(r.first + int64(len(r.line)-r.taps/2))
	r.out = slices.Grow(r.out[:0], int(r.next-yAt))[:r.next-yAt]
	if t := r.time(yAt); len(r.out) > 0 {
		r.filter.run(r.out, r.line, instant{t.whole - r.first, t.fraction}, r.step)
	}
	used := len(r.line) - r.taps
	r.line, r.first = r.line[:copy(r.line, r.line[used:])], r.first+int64(used)
	return r.out, yAt
}
