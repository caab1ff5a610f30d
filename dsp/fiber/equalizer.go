package fiber

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

// Preamble is the number of symbols at the start of a stream that are all pilots.
const Preamble = 2 * updateSymbols

const (
	// updateSymbols is how many symbols are filtered with one set of taps.
	updateSymbols = 1024
	// phaseSymbols is how many symbols' pilots share one estimate of the carrier's phase.
	phaseSymbols = 256
	// settling is how many of a stream's first symbols are not fitted, since they lack
	// the light that dispersion carried past its start.
	settling = 256
	// leastFit is the share of the pilots' power below which the taps have not found
	// them. It is that of an SNR of -6 dB.
	leastFit = 0.2
)

// Equalizer is the adaptive 2x2 filter that parts two polarisations again, and undoes
// the delay between them. It follows a matched filter, and gives one sample for each symbol.
//
// Each output is a sum of Taps filtered samples of both inputs. Before every 1,024
// symbols, the taps are fitted by least squares to the pilots up to the last of them,
// with less weight on the older ones. Gaussian symbols look the same in every
// polarisation, so no blind method could take the place of the pilots.
//
// The carrier's phase moves faster than the polarisations, and is the same for both.
// It is kept out of the fit, and stays in the output.
type Equalizer struct {
	Matched []complex64 // of odd length, and centred
	Every   int         // samples in a symbol, at least 1
	Taps    int         // odd, and one sample apart
	Spacing int         // after the Preamble, the pilots are the symbols at multiples of this
	Memory  float64     // the symbols over which a pilot's weight falls to 1/e

	// Delay is how many samples late the symbols arrive. The output is late by the
	// next whole number of symbols.
	Delay int
	// Sent fills dst with the symbols from index at. Only the pilots among them are
	// used, and zeros stand for symbols that are not known.
	Sent func(dst Field, at int64)
	// Lost, unless nil, is called whenever the taps do not fit the pilots.
	Lost func()
}

// Wait returns the samples that the equalizer adds to its Delay.
func (e Equalizer) Wait() int { return (e.Every - e.Delay%e.Every) % e.Every }

// Stream returns the equalizer as a stream. The symbols come out with the gain of the pilots.
func (e Equalizer) Stream() *DualStream {
	hop := updateSymbols * e.Every
	w := &equalizerWorker{
		Equalizer: e,
		matched:   dsp.NewFIR(e.Matched),
		fit:       newTapFit(2 * e.Taps),
		inputs:    make([]complex128, 2*e.Taps),
		filtered:  newField(hop + e.Taps - 1),
		sent:      newField(updateSymbols),
		out:       newField(hop),
	}
	after := max(0, w.reach()-e.Wait())
	stream := newDualStream(w.reach()+e.Wait(), hop, after, w.run)
	stream.every = e.Every
	return stream
}

// equalizerWorker holds the state of an Equalizer.
type equalizerWorker struct {
	Equalizer
	matched *dsp.FIR
	fit     *tapFit

	inputs              []complex128 // of one symbol: Taps samples of each polarisation
	filtered, sent, out Field
	pilots              []int // the positions of those in one phaseSymbols
}

// reach returns the samples on either side that bear on a symbol.
func (w *equalizerWorker) reach() int { return len(w.Matched)/2 + w.Taps/2 }

// run is a dualFunc.
func (w *equalizerWorker) run(x Field, at int64) Field {
	for p := range x {
		w.matched.Apply(w.filtered[p], x[p])
	}
	first := (at + int64(w.reach()-w.Delay)) / int64(w.Every) // the sender's index of the first symbol
	w.readSent(first)

	w.fit.forget(math.Exp(-updateSymbols / w.Memory))
	for from := 0; from < updateSymbols; from += phaseSymbols {
		w.findPilots(from, first)
		w.learn()
	}
	if w.fit.solve() && w.fit.worst() < leastFit && w.Lost != nil {
		w.Lost()
	}

	for q, out := range w.out {
		// Least squares shrinks its output by the share that it fits, which is undone here.
		gain := complex(1/max(w.fit.shares[q], leastFit), 0)
		clear(out)
		for i, tap := range w.fit.taps[q] {
			dsp.AddRamp(out, w.filtered[i/w.Taps][i%w.Taps:], complex64(gain*tap), 0, 0)
		}
	}
	return w.out
}

// readSent sets w.sent to the symbols from an index, which may be negative.
func (w *equalizerWorker) readSent(first int64) {
	clear(w.sent[0])
	clear(w.sent[1])
	if early := max(0, -first); early < updateSymbols {
		w.Sent(part(w.sent, int(early), updateSymbols), first+early)
	}
}

// findPilots lists the pilots among the phaseSymbols from a position. It leaves out
// those that are not known, or were lost, or are not finite.
func (w *equalizerWorker) findPilots(from int, first int64) {
	usable := func(f Field, i int) bool {
		power := dsp.Power(f[0][i]) + dsp.Power(f[1][i])
		return power > 0 && power <= math.MaxFloat32
	}
	w.pilots = w.pilots[:0]
	for i := from; i < from+phaseSymbols; i++ {
		index := first + int64(i)
		if index < settling || index >= Preamble && index%int64(w.Spacing) != 0 {
			continue
		}
		if usable(w.sent, i) && usable(w.filtered, i*w.Every) && usable(w.filtered, i*w.Every+w.Taps-1) {
			w.pilots = append(w.pilots, i)
		}
	}
}

// learn adds the listed pilots to the fit, turned to the phase at which the present taps give them.
func (w *equalizerWorker) learn() {
	var correlation complex128
	for _, i := range w.pilots {
		w.gather(i)
		for q, sent := range w.sent {
			correlation += w.fit.output(q, w.inputs) * cmplx.Conj(complex128(sent[i]))
		}
	}
	turn := complex128(1)
	if correlation != 0 {
		turn = cmplx.Rect(1, cmplx.Phase(correlation))
	}

	for _, i := range w.pilots {
		w.gather(i)
		w.fit.add(w.inputs, [2]complex128{turn * complex128(w.sent[0][i]), turn * complex128(w.sent[1][i])})
	}
}

// gather sets w.inputs for the symbol at a position.
func (w *equalizerWorker) gather(symbol int) {
	for p, filtered := range w.filtered {
		for tap, sample := range filtered[symbol*w.Every:][:w.Taps] {
			w.inputs[p*w.Taps+tap] = complex128(sample)
		}
	}
}
