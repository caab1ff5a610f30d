package stages

import (
	"fmt"

	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages/param"
)

var cdcDef = Def[Stage]{
	Name:   "cdc",
	Help:   "Chromatic dispersion compensation: the linear receiver of a fiber.",
	Params: receiverLinkParams(),
	New:    newBackpropagation,
}

var dbpDef = Def[Stage]{
	Name: "dbp",
	Help: "Digital backpropagation: a fiber run backwards.",
	Params: receiverLinkParams(
		stepsParam("1"),
		param.Param{
			Name: "filter", Kind: param.Text, Default: "exact", Choices: []string{"exact", "sampled", "least-squares"},
			Help: "Each step's dispersion: by FFT, or by taps that sample the response or fit it",
		},
		param.Param{
			Name: "taps", Kind: param.Integer, Default: "9", Min: 1, Max: 63,
			Help: "Odd length of each step's filter",
		},
		param.Param{
			Name: "band", Default: "0.6", Min: 0.05, Max: 1,
			Help: "For least-squares: the share of the band to fit",
		},
		param.Param{Name: "outside_gain", Help: "For least-squares: the most gain outside it", Default: "1.05", Max: 2},
	),
	New: newBackpropagation,
}

const (
	// slowSteps is the number of steps above which a window takes milliseconds.
	slowSteps = 100

	// Limits on backpropagation with short filters, each of which must be designed.
	maxCascadeTaps  = 8192
	maxCascadeSteps = 16 // in a span
)

// newBackpropagation undoes a fibre by taking its steps in reverse, with the signs
// of dispersion and of the Kerr effect changed. cdc has no steps parameter, and so
// gets one step that is all dispersion.
func newBackpropagation(v param.Values, env Env) (Stage, error) {
	link, err := linkOf(v, env)
	if err != nil {
		return nil, err
	}
	steps := link.Backward(v.Int("steps"))
	if !v.Has("filter") || v.Text("filter") == "exact" {
		return exactBackpropagation(v, link, steps)
	}
	return filteredBackpropagation(v, link, steps)
}

// exactBackpropagation applies each step's dispersion by FFT.
func exactBackpropagation(v param.Values, link fiber.Link, steps []fiber.Step) (Stage, error) {
	if err := config.UnusedBy(v, "the exact filter", "taps", "band", "outside_gain"); err != nil {
		return nil, err
	}
	slow := len(steps) > slowSteps
	if link.Dual {
		stream, err := fiber.Manakov(steps, fiber.PMD{}, 1, nil)
		if err != nil {
			return nil, v.Fail("", err)
		}
		s := newDualWindowed(stream)
		s.slow = slow
		return s, nil
	}

	windows, err := fiber.Fourier(steps, 1, nil)
	if err != nil {
		return nil, v.Fail("", err)
	}
	s := newWindowed(windows)
	s.slow = slow
	return s, nil
}

// filteredBackpropagation applies each step's dispersion with a short filter, as
// hardware would. Steps of equal dispersion share one design.
func filteredBackpropagation(v param.Values, link fiber.Link, steps []fiber.Step) (Stage, error) {
	taps := v.Int("taps")
	if taps%2 == 0 || len(steps)*taps > maxCascadeTaps || v.Int("steps") > maxCascadeSteps {
		cause := fmt.Errorf("must be odd, with at most %d in all and %d steps in a span",
			maxCascadeTaps, maxCascadeSteps)
		return nil, v.Fail("taps", cause)
	}

	var cascade fiber.Cascade
	designed := map[float64]fiber.Filter{}
	for _, step := range steps {
		if designed[step.Dispersion] == nil {
			designed[step.Dispersion] = dispersionFilter(v, step.Dispersion)
		}
		cascade.Filters = append(cascade.Filters, designed[step.Dispersion])
		cascade.Kerr = append(cascade.Kerr, []float32{float32(step.Kerr)})
	}
	return cascadeStage(cascade, link), nil
}

// cascadeStage runs a cascade on the polarisations of a link.
func cascadeStage(cascade fiber.Cascade, link fiber.Link) Stage {
	if link.Dual {
		return newDualWindowed(cascade.DualStream())
	}
	return newWindowed(cascade.Stream())
}

func dispersionFilter(v param.Values, dispersion float64) fiber.Filter {
	if v.Text("filter") == "sampled" {
		return fiber.Sampled(dispersion, v.Int("taps"))
	}
	return fiber.LeastSquares(dispersion, v.Int("taps"), v.Float("band"), v.Float("outside_gain"))
}
