package report

import (
	"cmp"
	"math"
	"time"

	"github.com/iqloop/iqloop/stages/code"
)

// powerTolerance is the share by which a code may pass its reference power unremarked.
const powerTolerance = 0.02

// Basis is what a report needs to know of the config.
type Basis struct {
	Seed       uint64
	Total      int64 // the samples that the run is to send; zero if unknown
	StopErrors int64 // the block errors that end the run; zero without that rule

	BlockBits   int  // message bits in a block; zero without a code
	Loop        bool // the code uses feedback
	Active      bool // which RX should keep to unit power
	Theory      *code.Theory
	Reference   float64 // the transmit power that the SNR refers to; zero without a code
	SignalDelay int     // as Report.Delay

	// MostWeight is the most that Weighted.Largest can be; zero without importance sampling.
	MostWeight float64
}

// Build makes the report of a run that has counted so much in so long.
func Build(basis Basis, counts Counts, elapsed time.Duration) Report {
	sent, received := counts.Sent, counts.Received
	r := Report{
		Version:  version,
		Seed:     basis.Seed,
		Samples:  Samples{Sent: sent.Samples, Received: received.Samples, Lost: received.Lost},
		Seconds:  elapsed.Seconds(),
		MSPS:     1e3 * Share(received.Samples, elapsed.Nanoseconds()),
		Progress: progress(basis, counts),
		Delay:    basis.SignalDelay,
		Clipped:  sent.Clipped + received.Clipped,
	}

	power := sent.Power
	if power.Samples == 0 {
		power = sent.All
	}
	weighted := basis.MostWeight > 0
	if weighted {
		power = counts.Weighted.power(counts.Weighted.Sent)
	}
	if power.Samples > 0 {
		r.TXPower = new(power.Energy / float64(power.Samples))
		if basis.Reference > 0 && *r.TXPower > (1+powerTolerance)*basis.Reference {
			r.PowerExcess = *r.TXPower/basis.Reference - 1
		}
	}
	if !weighted && received.Noise.Energy > 0 && received.Signal.Energy > 0 {
		r.SNRdB = new(10 * math.Log10(received.Signal.Energy/received.Noise.Energy))
	}
	if received.Estimate != (NoiseEstimate{}) {
		r.Estimate = &received.Estimate
	}
	if received.Lock != (Lock{}) {
		r.Modem = &received.Lock
	}

	if basis.BlockBits > 0 {
		bits := received.Blocks * int64(basis.BlockBits)
		r.BlockCounts = &BlockCounts{Bits: bits, Blocks: received.Blocks, BlocksLost: received.BlocksLost}
		if !received.Unscored {
			r.ErrorRates = errorRates(received, bits, basis.Theory)
		}
	}
	if basis.Loop {
		r.LoopCounts = &LoopCounts{
			LateFeedback:    sent.Late,
			LateShare:       Share(sent.Late, sent.Awaited),
			LateBlocks:      received.LateBlocks,
			LateBlockErrors: received.LateErrors,
			PAPRdB:          peakToAverage(power),
		}
		returned := cmp.Or(received.Feedback, received.AllFeedback)
		if weighted {
			returned = counts.Weighted.power(counts.Weighted.Returned)
		}
		r.measureFeedback(returned, basis.Active)
	}
	if weighted {
		r.weigh(counts.Weighted, basis.MostWeight)
	}
	r.repeatFigures()
	return r
}

// measureFeedback sets the figures of what RX sent back.
func (l *LoopCounts) measureFeedback(power Power, active bool) {
	if power.Samples == 0 {
		return
	}
	mean := power.Energy / float64(power.Samples)
	l.FeedbackPower = &mean
	l.FeedbackPAPRdB = new(peakToAverage(power))
	if active && mean > 1+powerTolerance {
		l.FeedbackExcess = mean - 1
	}
}

// Share returns part over whole, and takes an empty whole as one.
func Share(part, whole int64) float64 { return float64(part) / float64(max(whole, 1)) }

// progress returns how near the run is to whichever stop rule comes first.
func progress(basis Basis, counts Counts) float64 {
	done := 0.0
	if basis.Total > 0 {
		done = Share(counts.Received.Position(), basis.Total)
	}
	if basis.StopErrors > 0 {
		errors := float64(counts.Received.BlockErrors)
		if basis.MostWeight > 0 {
			errors = counts.Weighted.EffectiveErrors()
		}
		done = min(1, max(done, errors/float64(basis.StopErrors)))
	}
	return done
}

// peakToAverage returns the peak power of a real symbol over its mean, in dB.
// A sample holds two real symbols, hence the factor 2.
func peakToAverage(power Power) float64 {
	if power.Energy == 0 || power.Peak == 0 {
		return 0
	}
	mean := power.Energy / float64(power.Samples)
	return 10 * math.Log10(2*float64(power.Peak)*float64(power.Peak)/mean)
}

func errorRates(received Received, bits int64, theory *code.Theory) *ErrorRates {
	rates := &ErrorRates{
		BlockErrors: received.BlockErrors,
		BitErrors:   received.BitErrors,
		BLER:        Share(received.BlockErrors, received.Blocks),
		BLERCI:      interval(received.BlockErrors, received.Blocks),
		BER:         Share(received.BitErrors, bits),
	}
	if theory != nil {
		rates.TheoryBLER = new(theory.BLER)
		rates.TheoryBER = theory.BER
		rates.TheoryKind = theory.Kind
	}
	return rates
}
