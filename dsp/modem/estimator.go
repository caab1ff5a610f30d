package modem

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// presence is the share of the energy at the known symbols that must be
	// those symbols. It is 0.44 at -1 dB, and 0.1 at -9.5 dB.
	presence = 0.1
	// surprise is the log-likelihood by which an unexpected counter must beat
	// every other to be believed.
	surprise = 14
	// maxClock is the largest clock error that is followed.
	maxClock = 300e-6
	// margin is the samples kept on either side of the symbols, for the equaliser.
	margin = equaliserTaps / 2
)

// estimator recovers one packet's timing, carrier, gain and noise.
type estimator struct {
	*Format
	matched       *dsp.Interpolator
	offset, clock float64

	values    []complex64 // the known symbols, with this packet's counter
	turned    []complex64 // the input without its carrier offset
	filtered  []complex64 // two samples a symbol, after a margin
	products  []complex64 // each known symbol as received, over as sent
	phasors   []complex64
	turns     []float32
	payloadIn []complex64
	equaliser *equaliser
	tracker   *tracker
}

func newEstimator(f *Format) *estimator {
	return &estimator{
		Format: f, matched: matchedFilter(), clock: 1, values: append([]complex64{}, f.values...),
		filtered: make([]complex64, Oversampling*f.symbols+2*margin), products: make([]complex64, len(f.known)),
		turned: make([]complex64, f.Samples()+2*reach+f.Samples()/1000), phasors: make([]complex64, max(len(f.known), 512)),
		turns: make([]float32, max(len(f.known), 512)), payloadIn: make([]complex64, f.payload),
		equaliser: newEqualiser(f), tracker: newTracker(f),
	}
}

// derotate takes the carrier offset out of x from an index on, into e.turned.
func (e *estimator) derotate(x []complex64, from, count int) {
	const run = 512
	for i := range run {
		e.turns[i] = float32(-e.offset * float64(i))
	}
	dsp.Phasors(e.phasors[:run], e.turns)
	x = x[from:min(from+count, len(x))]
	for at := 0; at < len(x); at += run {
		dsp.Multiply(e.turned[at:min(at+run, len(x))], x[at:], e.phasors, complex64(cmplx.Rect(1, -2*math.Pi*e.offset*float64(at))))
	}
	clear(e.turned[len(x):count])
}

// filter fills e.filtered, for so many symbols from one at the given time.
func (e *estimator) filter(start float64, symbols int) {
	e.matched.Read(e.filtered[:Oversampling*symbols+2*margin], e.turned, start-margin*e.clock, e.clock)
}

// lateness returns by how many samples the word at a known symbol comes later
// than it was read, from its correlation half a symbol early and late.
func (e *estimator) lateness(known int) float64 {
	var sums [3]complex64
	for i, v := range e.values[known : known+word] {
		for j := range sums {
			sums[j] += e.filtered[margin+Oversampling*e.known[known+i]+j-1] * conj(v)
		}
	}
	const slope = 1.33 // of late minus early, a sample, for this pulse
	late := float64(real((sums[2]-sums[0])*conj(sums[1]))/dsp.Power(sums[1])) / slope
	if math.IsNaN(late) {
		return 0
	}
	return min(max(late, -1), 1)
}

// synchronise finds the packet whose first symbol is near start, leaves it in
// e.filtered, and returns its exact start and its slot.
func (e *estimator) synchronise(x []complex64, start float64, expected int64, tracking bool) (float64, int64, bool) {
	origin := int(start) - reach
	start -= float64(origin)
	if !tracking {
		e.derotate(x, origin, preambleSamples+3*reach)
		e.filter(start, word)
		start += e.lateness(0)
	}
	e.derotate(x, origin, len(e.turned))
	e.filter(start, e.symbols)
	width := 3.0 / float64(e.symbols)
	if !tracking {
		width = max(width, 0.006)
	}
	residual, gain, noise, ok := e.carrier(width)
	if !ok {
		return 0, 0, false
	}
	slot, ok := e.readCounter(residual, gain, noise, expected)
	if !ok {
		return 0, 0, false
	}
	e.counter(e.values[len(e.values)-word:], slot)
	if e.offset += residual / Oversampling; !tracking { // the words' correlations need the true offset
		e.derotate(x, origin, len(e.turned))
		e.filter(start, e.symbols)
	}
	head, tail := e.lateness(0), e.lateness(len(e.known)-word)
	if tracking {
		start += (head + tail) / 2
	} else {
		start, e.clock = start+head, min(max(e.clock+(tail-head)/float64(Oversampling*e.symbols), 1-maxClock), 1+maxClock)
	}
	e.derotate(x, origin, len(e.turned))
	e.filter(start, e.symbols)
	return start + float64(origin), slot, true
}

// carrier searches the preamble and pilots for a tone within width turns a
// symbol. It returns the tone's frequency and amplitude, and the power of the rest.
func (e *estimator) carrier(width float64) (frequency float64, gain complex64, noise float64, ok bool) {
	products := e.products[:len(e.known)-word]
	for i := range products {
		products[i] = e.filtered[margin+Oversampling*e.known[i]] * conj(e.values[i])
	}
	mean := func(frequency float64) (sum complex64) {
		for i := range products {
			e.turns[i] = float32(-frequency * float64(e.known[i]))
		}
		dsp.Phasors(e.phasors[:len(products)], e.turns)
		dsp.Multiply(e.phasors[:len(products)], e.phasors, products, complex(1/float32(len(products)), 0))
		for _, v := range e.phasors[:len(products)] {
			sum += v
		}
		return sum
	}
	step, best := 0.4/float64(e.symbols), float32(-1)
	for f := -width; f <= width; f += step {
		if p := dsp.Power(mean(f)); p > best {
			frequency, best = f, p
		}
	}
	for _, step := range [...]float64{step / 2, step / 8} { // to the top of a parabola
		below, at, above := dsp.Power(mean(frequency-step)), dsp.Power(mean(frequency)), dsp.Power(mean(frequency+step))
		if curve := 2*at - below - above; curve > 0 {
			frequency += step * min(max(float64((above-below)/(2*curve)), -2), 2)
		}
	}
	gain = mean(frequency)
	total := dsp.Energy(products) / float64(len(products))
	return frequency, gain, max(total-float64(dsp.Power(gain)), 1e-4*total), float64(dsp.Power(gain)) > presence*total
}

// readCounter decodes both halves of the counter with a Walsh-Hadamard
// transform, and returns the slot nearest the expected one that fits them.
func (e *estimator) readCounter(frequency float64, gain complex64, noise float64, expected int64) (slot int64, ok bool) {
	var chips [2][word]float64
	for i, at := range e.known[len(e.known)-word:] {
		v := complex128(e.filtered[margin+Oversampling*at]*conj(gain)) * cmplx.Rect(2/noise, -2*math.Pi*frequency*float64(at))
		scrambling := e.Format.values[len(e.known)-word+i]
		chips[0][i], chips[1][i] = real(v)*float64(real(scrambling)), imag(v)*float64(imag(scrambling))
	}
	var counter int64
	ideal := word * float64(dsp.Power(gain)) / noise // the right word's log-likelihood, on average
	for half := range chips {
		fit := &chips[half]
		hadamard(fit)
		likelihood := func(w int64) float64 { return fit[w%word] * float64(sign(uint(w/word))) }
		guess := expected >> (half * halfBits) % (2 * word)
		best, second := int64(0), math.Inf(-1)
		for w := int64(1); w < 2*word; w++ {
			if second = max(second, min(likelihood(w), likelihood(best))); likelihood(w) > likelihood(best) {
				best = w
			}
		}
		if likelihood(best)-likelihood(guess) < surprise {
			best = guess
		} else if likelihood(best)-second < surprise {
			return 0, false
		}
		if likelihood(best) < 0.35*ideal { // the packet's end is not there
			return 0, false
		}
		counter |= best << (half * halfBits)
	}
	return expected + (counter-expected+counterRange/2)&(counterRange-1) - counterRange/2, true
}

func hadamard(x *[word]float64) {
	for span := 1; span < word; span *= 2 {
		for i := range word {
			if i&span == 0 {
				x[i], x[i+span] = x[i]+x[i+span], x[i]-x[i+span]
			}
		}
	}
}

// extract equalises the packet in e.filtered, and returns its payload and noise.
func (e *estimator) extract() (payload []complex64, noise float64) {
	x := e.equaliser.apply(e.filtered, e.values)
	for i, at := range e.known {
		e.products[i] = x[Oversampling*at] * conj(e.values[i])
	}
	gains, noise := e.tracker.follow(e.products)
	for pilot, from := word, 0; from < e.payload; pilot, from = pilot+1, from+e.spacing {
		scale, last := 1/gains[pilot], 1/gains[pilot+1]
		slope := (last - scale) * complex(1/float32(e.spacing+1), 0)
		in := x[Oversampling*(e.known[pilot]+1):]
		for i := range e.payloadIn[from:min(from+e.spacing, e.payload)] {
			scale += slope
			v := in[Oversampling*i]
			e.payloadIn[from+i] = complex(real(v)*real(scale)-imag(v)*imag(scale), real(v)*imag(scale)+imag(v)*real(scale))
		}
	}
	return e.payloadIn, noise
}
