// Package fiber solves the nonlinear Schroedinger equation of an amplified
// optical link by split steps, forwards and backwards. Samples have unit power
// where the light has its launch power.
package fiber

import (
	"math"
	"slices"
)

// photon is the energy in joules of a photon at 1550 nm.
const photon = 6.62607015e-34 * 299792458 / 1550e-9

// Link is a run of equal spans, each followed by an amplifier that makes up its loss.
type Link struct {
	Spans     int
	SpanKm    float64
	LossDB    float64 // for each km
	Beta2     float64 // ps^2/km
	Gamma     float64 // 1/(W km)
	LaunchDBm float64
	Bandwidth float64 // samples in a second of the light's own time
}

// Step disperses, then turns each sample by its power, then adds noise.
type Step struct {
	// Dispersion is the phase at the edge of the band, over pi^2.
	Dispersion float64
	Kerr       float64 // radians at unit power
	Amplified  bool    // an amplifier's noise follows
}

func (l Link) watts() float64 { return 1e-3 * math.Pow(10, l.LaunchDBm/10) }

// Dispersion returns a Step's dispersion for a length of this fibre.
func (l Link) Dispersion(km float64) float64 {
	return l.Beta2 * 1e-24 * km * l.Bandwidth * l.Bandwidth / 2
}

// Noise returns the power that one amplifier adds in one polarisation.
func (l Link) Noise(figureDB float64) float64 {
	return math.Pow(10, (figureDB+l.LossDB*l.SpanKm)/10) / 2 * photon * l.Bandwidth / l.watts()
}

// Forward returns the link as so many nonlinear steps in each span. They are
// shorter where the power is high, and each acts at its centre of power. A
// single one acts at the start of the span, and none leaves the link linear.
func (l Link) Forward(perSpan int) (steps []Step) {
	if perSpan == 0 {
		return []Step{{Dispersion: l.Dispersion(l.SpanKm * float64(l.Spans))}}
	}
	alpha := max(l.LossDB*math.Ln10/10, 1e-5/l.SpanKm)
	edge := func(i int) float64 {
		if i == perSpan {
			return l.SpanKm
		}
		return -math.Log1p(math.Expm1(-0.4*alpha*l.SpanKm)*float64(i)/float64(perSpan)) / (0.4 * alpha)
	}
	span, place := make([]Step, perSpan), 0.0
	for i := range span {
		from, length := edge(i), edge(i+1)-edge(i)
		centre := from + 1/alpha - length/math.Expm1(alpha*length)
		if perSpan == 1 {
			centre = 0
		}
		effective := -math.Exp(-alpha*from) * math.Expm1(-alpha*length) / alpha
		span[i], place = Step{l.Dispersion(centre - place), l.Gamma * l.watts() * effective, i == perSpan-1}, centre
	}
	rest := l.Dispersion(l.SpanKm - place)
	steps = slices.Repeat(span, l.Spans)
	for i := perSpan; i < len(steps); i += perSpan {
		steps[i].Dispersion += rest
	}
	return append(steps, Step{Dispersion: rest})
}

// Backward returns the steps that undo Forward.
func (l Link) Backward(perSpan int) (steps []Step) {
	forward := l.Forward(perSpan)
	for i, s := range slices.Backward(forward) {
		if i > 0 {
			steps = append(steps, Step{Dispersion: -s.Dispersion, Kerr: -forward[i-1].Kerr})
		} else if s.Dispersion != 0 || steps == nil {
			steps = append(steps, Step{Dispersion: -s.Dispersion})
		}
	}
	return steps
}
