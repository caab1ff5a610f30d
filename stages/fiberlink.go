package stages

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/stages/param"
)

// Limits on a link, far above real use.
const (
	maxFiberSteps = 100_000 // the spans times the steps in each
	maxSpanLossDB = 100
)

// Fiber is a Stage that is an optical fibre. The receivers cdc, dbp and ldbp undo
// the nearest one before them, wherever their own parameters do not say otherwise.
type Fiber interface {
	Stage
	// Link describes the fibre. Its Bandwidth is that of the stage's input.
	Link() fiber.Link
}

var linkParams = []param.Param{
	{Name: "launch_dbm", Help: "Optical power of a signal of unit power", Unit: "dBm", Default: "0", Min: -60, Max: 40},
	{
		Name: "spans", Kind: param.Integer, Default: "25", Min: 1, Max: 1000,
		Help: "Spans, each with an amplifier that makes up its loss",
	},
	{Name: "span_km", Help: "Length of a span", Unit: "km", Default: "80", Min: 1e-3, Max: 1000},
	{Name: "loss_db_per_km", Help: "Attenuation", Default: "0.2", Max: 10},
	{Name: "beta2", Help: "Dispersion", Unit: "ps^2/km", Default: "-21.683", Min: -1000, Max: 1000},
	{Name: "gamma", Help: "Kerr coefficient", Unit: "/W/km", Default: "1.3", Max: 1000},
	{
		Name: "bandwidth", Unit: "Hz", Default: "64.2G", Min: 1, Max: 1e13,
		Help: "Samples in a second of the light's time, which has nothing to do with rate",
	},
	{
		Name: "polarizations", Kind: param.Integer, Default: "1", Min: 1, Max: 2,
		Help: "With 2, two antennas are the polarisations of one fibre, and share launch_dbm",
	},
}

func stepsParam(usual string) param.Param {
	return param.Param{
		Name: "steps", Kind: param.Integer, Default: usual, Min: 1, Max: 10_000,
		Help: "Split steps in each span",
	}
}

// receiverLinkParams returns a receiver's own parameters, followed by those of the
// link. The latter have no defaults, since those come from the fiber.
func receiverLinkParams(own ...param.Param) []param.Param {
	for _, p := range linkParams {
		p.Default = ""
		p.Help += "; the fiber's if absent"
		own = append(own, p)
	}
	return own
}

// linkOf reads a link. What v lacks comes from the nearest fibre upstream, or
// without one from the defaults of fiber.
func linkOf(v param.Values, env Env) (fiber.Link, error) {
	link, found := upstreamLink(env)
	if !found {
		if !v.Has("bandwidth") || !v.Has("spans") {
			return link, v.Fail("", errors.New("no fiber comes before it, so it needs bandwidth and spans, "+
				"and the rest where the defaults of fiber do not fit"))
		}
		link = overlay(link, linkDefaults())
	}
	link = overlay(link, v)

	if link.Dual {
		if err := needTwoAntennas(env); err != nil {
			return link, v.Fail("polarizations", err)
		}
	}
	if link.Spans*v.Int("steps") > maxFiberSteps || link.LossDB*link.SpanKm > maxSpanLossDB {
		cause := fmt.Errorf("the limits are %d steps in all, and %d dB of loss in a span", maxFiberSteps, maxSpanLossDB)
		return link, v.Fail("", cause)
	}
	return link, nil
}

// needTwoAntennas refuses a place whose stream cannot be two polarisations.
func needTwoAntennas(env Env) error {
	if env.Antennas == 2 {
		return nil
	}
	return fmt.Errorf("two polarisations travel as two antennas, and the stream has %d here; "+
		"give the source symbols antennas: 2, or a file of two channels channel: all", max(1, env.Antennas))
}

// upstreamLink returns the link of the nearest fibre, with the bandwidth that the
// samples have here.
func upstreamLink(env Env) (link fiber.Link, found bool) {
	for _, earlier := range slices.Backward(env.Upstream) {
		if fibre, ok := earlier.Stage.(Fiber); ok {
			link = fibre.Link()
			link.Bandwidth *= earlier.Ratio
			return link, true
		}
	}
	return fiber.Link{}, false
}

func linkDefaults() param.Values {
	defaults := param.Values{ByName: map[string]param.Value{}}
	for _, p := range linkParams {
		defaults.ByName[p.Name], _ = p.Parse(p.Default) // the shared test checks every default
	}
	return defaults
}

// overlay returns link with those of its values replaced that v has.
func overlay(link fiber.Link, v param.Values) fiber.Link {
	fields := map[string]*float64{
		"launch_dbm":     &link.LaunchDBm,
		"span_km":        &link.SpanKm,
		"loss_db_per_km": &link.LossDB,
		"beta2":          &link.Beta2,
		"gamma":          &link.Gamma,
		"bandwidth":      &link.Bandwidth,
	}
	for name, field := range fields {
		if v.Has(name) {
			*field = v.Float(name)
		}
	}
	if v.Has("spans") {
		link.Spans = v.Int("spans")
	}
	if v.Has("polarizations") {
		link.Dual = v.Int("polarizations") == 2
	}
	return link
}
