package fiber

import (
	"math"
	"slices"
)

const (
	planck     = 6.62607015e-34 // J s
	lightSpeed = 299792458      // m/s
	wavelength = 1550e-9        // m

	// photon is the energy of a photon in joules.
	photon = planck * lightSpeed / wavelength

	// gradingShare is the share of the fibre's loss by which steps are graded, as
	// in Häger and Pfister's link. At 1, every step would turn the phase equally,
	// and the last steps of a span would be very long.
	gradingShare = 0.4
	// leastSpanLoss is a floor on alpha times the length of a span, so that the
	// formulas for a lossy fibre also serve a lossless one.
	leastSpanLoss = 1e-5

	// manakovShare is what remains of the Kerr effect when it is averaged over all the
	// states of polarisation, through which light runs within metres of fibre.
	manakovShare = 8.0 / 9
)

// Link is a run of equal spans, each followed by an amplifier that makes up its loss.
type Link struct {
	Spans     int     // not negative
	SpanKm    float64 // the length of each, above 0
	LossDB    float64 // for each km
	Beta2     float64 // dispersion in ps^2/km, negative in standard fibre
	Gamma     float64 // the Kerr coefficient in 1/(W km)
	LaunchDBm float64 // the power at the start of each span
	Bandwidth float64 // samples in a second of the light's own time
	// Dual means that two polarisations share the launch power. Each has unit power
	// in the samples, and a Step's Kerr angle is then for the sum of the two.
	Dual bool
}

// Step disperses, then turns each sample by its power, then adds noise.
type Step struct {
	// Dispersion sets the phase at w radians a sample to Dispersion w^2.
	Dispersion float64
	Kerr       float64 // radians at unit power
	Amplified  bool    // an amplifier's noise follows
}

// Polarizations returns how many carry a signal: 1, or 2 if the link is Dual.
func (l Link) Polarizations() int {
	if l.Dual {
		return 2
	}
	return 1
}

// watts returns the launch power of one polarisation.
func (l Link) watts() float64 {
	return 1e-3 * math.Pow(10, l.LaunchDBm/10) / float64(l.Polarizations())
}

// kerr returns the Kerr angle that samples of unit power get in a km at the launch power.
func (l Link) kerr() float64 {
	if l.Dual {
		return manakovShare * l.Gamma * l.watts()
	}
	return l.Gamma * l.watts()
}

// Dispersion returns a Step's dispersion for a length of this fibre.
func (l Link) Dispersion(km float64) float64 {
	const squarePicosecond = 1e-24
	return l.Beta2 * squarePicosecond * km * l.Bandwidth * l.Bandwidth / 2
}

// Noise returns the power that one amplifier with this noise figure adds in one
// polarisation, relative to the launch power of that one. It is F G h nu B / 2,
// for a noise figure F and a gain G that is well above 1.
func (l Link) Noise(figureDB float64) float64 {
	figureTimesGain := math.Pow(10, (figureDB+l.LossDB*l.SpanKm)/10)
	return figureTimesGain / 2 * photon * l.Bandwidth / l.watts()
}

// Forward returns the link as so many nonlinear steps in each span. They are
// shorter where the power is high, and each acts at its centre of power. A
// single one acts at the start of the span, and none leaves the link linear.
// It panics if perSpan is negative.
func (l Link) Forward(perSpan int) (steps []Step) {
	if perSpan == 0 {
		return []Step{{Dispersion: l.Dispersion(l.SpanKm * float64(l.Spans))}}
	}

	// The fibre after a span's last Kerr step is dispersed with the next span's first.
	span, restKm := l.span(perSpan)
	rest := l.Dispersion(restKm)
	steps = slices.Repeat(span, l.Spans)
	for i := perSpan; i < len(steps); i += perSpan {
		steps[i].Dispersion += rest
	}
	return append(steps, Step{Dispersion: rest})
}

// span cuts one span into count segments, and returns a step for each and the
// length of fibre that follows the last.
//
// Power falls as exp(-alpha z). Its integral over a segment is the effective
// length, which sets the Kerr angle, and its centroid is where that angle acts.
func (l Link) span(count int) (steps []Step, restKm float64) {
	alpha := max(l.LossDB*math.Ln10/10, leastSpanLoss/l.SpanKm) // for each km

	// The segments hold equal parts of the integral of exp(-gradingShare alpha z).
	edge := func(i int) float64 {
		if i == count {
			return l.SpanKm
		}
		drop := math.Expm1(-gradingShare * alpha * l.SpanKm)
		return -math.Log1p(drop*float64(i)/float64(count)) / (gradingShare * alpha)
	}

	steps = make([]Step, count)
	reached := 0.0
	for i := range steps {
		from := edge(i)
		length := edge(i+1) - from
		effective := -math.Exp(-alpha*from) * math.Expm1(-alpha*length) / alpha
		centre := from + 1/alpha - length/math.Expm1(alpha*length)
		if count == 1 {
			centre = 0
		}

		steps[i] = Step{
			Dispersion: l.Dispersion(centre - reached),
			Kerr:       l.kerr() * effective,
			Amplified:  i == count-1,
		}
		reached = centre
	}
	return steps, l.SpanKm - reached
}

// Backward returns the steps that undo Forward: the same effects in the opposite
// order, with opposite signs and no noise.
func (l Link) Backward(perSpan int) (steps []Step) {
	// A Step disperses first, so each dispersion pairs with the Kerr step before it.
	forward := l.Forward(perSpan)
	for i := len(forward) - 1; i > 0; i-- {
		steps = append(steps, Step{Dispersion: -forward[i].Dispersion, Kerr: -forward[i-1].Kerr})
	}

	first := forward[0].Dispersion
	if first != 0 || len(steps) == 0 {
		steps = append(steps, Step{Dispersion: -first})
	}
	return steps
}
