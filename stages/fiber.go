package stages

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/stages/param"
)

var fiberDef = Def[Stage]{
	Name: "fiber",
	Help: "An amplified optical fibre in one or two polarisations, with loss, dispersion and the Kerr effect, " +
		"by split steps on all cores.",
	Params: slices.Concat(linkParams, []param.Param{
		stepsParam("50"),
		{Name: "noise_figure_db", Help: "Of each amplifier", Unit: "dB", Default: "5", Max: 40},
		{
			Name: "noise_polarizations", Kind: param.Integer, Default: "1", Max: 2,
			Help: "Whose noise is added: 0 for none, and 2 as in Lian et al. Two polarisations each get their own, " +
				"unless it is 0",
		},
		{
			Name: "pmd", Unit: "ps/sqrt(km)", Default: "0", Max: 100,
			Help: "For two polarisations: their mean differential group delay, over the root of the length",
		},
	}),
	New: newFiber,
}

// fiberStage solves the nonlinear Schroedinger equation by the split-step Fourier
// method: it takes turns at dispersion, which is a filter, and at the Kerr effect,
// which turns each sample by its own power. Dispersion spreads a sample only so
// far, so the stream can be worked on in windows that overlap by that reach, one
// on each core. Package fiber has the mathematics.
type fiberStage struct {
	*windowed
	link fiber.Link
}

func newFiber(v param.Values, env Env) (Stage, error) {
	link, err := linkOf(v, env)
	if err != nil {
		return nil, err
	}

	warnOfCoarseSteps(v, env, link)

	if link.Dual {
		return newDualFiber(v, env, link)
	}
	if v.Float("pmd") > 0 {
		return nil, v.Fail("pmd", errors.New("needs polarizations: 2"))
	}

	power := v.Float("noise_polarizations") * link.Noise(v.Float("noise_figure_db"))
	newNoise := func() func(int, []complex64, int64) { return amplifierNoise(env, link.Spans, power) }
	windows, err := fiber.Fourier(link.Forward(v.Int("steps")), runtime.GOMAXPROCS(0), newNoise)
	if err != nil {
		return nil, v.Fail("", err)
	}

	s := fiberStage{windowed: newWindowed(windows), link: link}
	s.slow = true
	s.effect.Noise = power * float64(link.Spans)
	return s, nil
}

// warnOfCoarseSteps warns of steps that are too few to mix dispersion and the Kerr effect as a
// fibre does. Such a fibre resembles backpropagation's own model of it, and so flatters that.
func warnOfCoarseSteps(v param.Values, env Env, link fiber.Link) {
	const (
		fewest       = 5
		harmlessTurn = 0.1  // radians over the whole link, at the mean power
		largestTurn  = 0.05 // in one step
	)
	var whole, largest float64
	for _, step := range link.Forward(v.Int("steps")) {
		turn := math.Abs(step.Kerr) * float64(link.Polarizations())
		whole += turn
		largest = max(largest, turn)
	}
	if link.Beta2 != 0 && whole > harmlessTurn && (v.Int("steps") < fewest || largest > largestTurn) {
		env.Warn(fmt.Sprintf("%s: %d steps a span are too few at this launch power, so receivers may seem better "+
			"than they are; raise steps until the result stops changing", env.Path, v.Int("steps")))
	}
}

// amplifierNoise returns one core's function that adds the noise of an amplifier.
// The noise is a function of the index, so windows agree where they overlap.
func amplifierNoise(env Env, amplifiers int, power float64) func(amplifier int, x []complex64, at int64) {
	randoms := make([]*dsp.Random, amplifiers)
	for i := range randoms {
		randoms[i] = env.Random(fmt.Sprint("amplifier ", i))
	}
	return func(amplifier int, x []complex64, at int64) { randoms[amplifier].AddGaussian(x, at, power) }
}

func (s fiberStage) Link() fiber.Link { return s.link }

// dualFiberStage is fiberStage for the Manakov equation of two polarisations.
type dualFiberStage struct {
	*dualWindowed
	link fiber.Link
	pmd  fiber.PMD
}

func newDualFiber(v param.Values, env Env, link fiber.Link) (Stage, error) {
	power := min(1, v.Float("noise_polarizations")) * link.Noise(v.Float("noise_figure_db"))
	second := env
	second.Antenna = 1
	newNoise := func() func(int, fiber.Field, int64) {
		addFirst, addSecond := amplifierNoise(env, link.Spans, power), amplifierNoise(second, link.Spans, power)
		return func(amplifier int, x fiber.Field, at int64) {
			addFirst(amplifier, x[0], at)
			addSecond(amplifier, x[1], at)
		}
	}

	pmd := link.PMD(v.Float("pmd"), v.Int("steps"), env.Random("plates"))
	stream, err := fiber.Manakov(link.Forward(v.Int("steps")), pmd, runtime.GOMAXPROCS(0), newNoise)
	if err != nil {
		return nil, v.Fail("", err)
	}

	s := dualFiberStage{dualWindowed: newDualWindowed(stream), link: link, pmd: pmd}
	s.slow = true
	s.effect.Noise = power * float64(link.Spans)
	s.effect.Fades = len(pmd.Plates) > 0 // what one antenna keeps of its signal is then random
	return s, nil
}

func (s dualFiberStage) Link() fiber.Link { return s.link }

// Readings gives the differential group delay that the seed has drawn.
func (s dualFiberStage) Readings(int64) map[string]Reading {
	const picoseconds = 1e12 // in a second
	return map[string]Reading{"dgd_ps": {Number: s.pmd.GroupDelay() / s.link.Bandwidth * picoseconds}}
}
