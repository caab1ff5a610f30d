package code

import (
	"math"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// buildWith builds a code from its defaults, and from settings such as "k=4 n=8".
func buildWith(t *testing.T, def stages.Def[Code], settings string) (Code, error) {
	t.Helper()
	given := map[string]string{}
	for setting := range strings.FieldsSeq(settings) {
		name, text, _ := strings.Cut(setting, "=")
		given[name] = text
	}

	v := param.Values{ByName: map[string]param.Value{}, Place: "test", Path: "code"}
	for _, p := range def.Params {
		text, place := p.Default, ""
		if given[p.Name] != "" {
			text, place = given[p.Name], "test"
		}
		if text == "" {
			continue
		}
		value, err := p.Parse(text)
		check.OK(t, err)
		value.Place = place
		v.ByName[p.Name] = value
	}
	return def.Build(v, stages.Env{Warn: func(string) {}})
}

// gaussianLink is a link of unit gain with this forward noise and clean feedback.
func gaussianLink(noise float64) Conditions {
	return Conditions{
		Forward:  stages.Effect{Gain: 1, Noise: noise, Exact: true},
		Feedback: stages.Effect{Gain: 1, Exact: true},
	}
}

func designWith(t *testing.T, def stages.Def[Code], settings string, c Conditions) Design {
	t.Helper()
	code, err := buildWith(t, def, settings)
	check.OK(t, err)
	design, err := code.Design(c)
	check.OK(t, err)
	return design
}

func gaussianTail(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }

func TestTheoryEqualsTheClosedForms(t *testing.T) {
	const snr = 2.0
	link := gaussianLink(1 / snr)
	qpsk := designWith(t, uncodedDef, "", link).Theory
	check.Near(t, "QPSK", qpsk.BER, gaussianTail(math.Sqrt(snr)), 1e-9)
	check.Equal(t, "kind", qpsk.Kind, TheoryExact)

	repeated := designWith(t, repetitionDef, "k=1 n=3", link).Theory
	check.Near(t, "three repeats", repeated.BLER, gaussianTail(math.Sqrt(3*snr)), 1e-9)

	// Each round of feedback multiplies the SNR of the 4 levels by 1 + snr.
	refined := designWith(t, schalkwijkKailathDef, "k=2 n=3", link).Theory
	want := 2 * (1 - 1.0/4) * gaussianTail(math.Sqrt(3*snr*(1+snr)*(1+snr)/(4*4-1)))
	check.Near(t, "Schalkwijk-Kailath", refined.BLER, want, 1e-3*want)
}

func TestTheoryIsGivenOnlyWhereItHolds(t *testing.T) {
	link := gaussianLink(1)
	link.Feedback = stages.Effect{Gain: 1, Noise: 0.01}
	check.Equal(t, "with fine quantising", link.theory(0, 0).Kind, TheoryApproximate)

	link.Feedback.Noise = 0.5
	check.Equal(t, "with coarse quantising", link.theory(0, 0), nil)

	link = gaussianLink(1)
	link.Forward.Gain = 0.9
	check.Equal(t, "with a loss", link.theory(0, 0), nil)
}

func TestTheMixtureKeepsTheMeanNoise(t *testing.T) {
	link := Conditions{Forward: stages.Effect{Noise: 0.5, ImpulseShare: 0.1, ImpulseNoise: 4}}
	mixture := link.Mixture()
	check.Near(t, "quiet noise", mixture.Quiet, 0.1, 1e-12)
	check.Near(t, "mean noise", 0.9*mixture.Quiet+mixture.Probability*mixture.Impulse, 0.5, 1e-12)
}

// Hard decoding of the (7,4) Hamming code fails when two or more bits are wrong.
func TestHardHammingMakesItsBinomialErrors(t *testing.T) {
	const blocks, noise = 20_000, 0.5
	code := designWith(t, hammingDef, "decoder=hard", gaussianLink(noise)).Block()
	sent, decoded := make([]byte, blocks/2), make([]byte, blocks/2)
	samples := make([]complex64, blocks*7/2)
	dsp.NewRandom(1, "message").Bytes(sent, 0)
	code.Encode(samples, sent)
	dsp.NewRandom(1, "noise").AddGaussian(samples, 0, noise)
	code.Decode(decoded, samples)

	var wrong int64
	for i := range sent {
		for _, block := range []byte{0xf0, 0x0f} {
			if (sent[i]^decoded[i])&block != 0 {
				wrong++
			}
		}
	}
	p := gaussianTail(math.Sqrt(1 / noise))
	check.Rate(t, "block errors", wrong, blocks, 1-math.Pow(1-p, 7)-7*p*math.Pow(1-p, 6), 0)
}

func TestKeysThatDoNotFitAreRefusedByName(t *testing.T) {
	for _, tc := range []struct {
		def            stages.Def[Code]
		settings, want string
	}{
		{def: hammingDef, settings: "noise=estimated", want: "code.noise: only the matched"},
		{def: bchDef, settings: "n=15 k=7 iterations=3", want: "code.iterations: the algebraic decoder"},
		{def: bchDef, settings: "n=15 k=7 decoder=osd damping=0.5", want: "code.damping: osd"},
		{def: bchDef, settings: "n=15 k=7 decoder=bp scale=0.5", want: "code.scale: sum-product"},
		{def: bchDef, settings: "n=15 k=7 decoder=bp model=bch-weighted", want: "another parity-check matrix"},
		{def: gamDef, settings: "model=gam-16", want: "code.model: needs decoder: neural"},
		{def: gamDef, settings: "decoder=neural model=gam-4", want: "code.model: was trained for other words"},
		{def: gamDef, settings: "decoder=neural model=gam-deep", want: "code.model: reads each sample"},
		{def: hammingDef, settings: "axes=i decoder=matched", want: "code.axes: matched needs both"},
		{def: autoencoderDef, want: "code: needs model"},
		{def: learnedFeedbackDef, settings: "model=feedback-mlp message_bits=7", want: "code.message_bits: must be"},
		{def: expansionDef, settings: "lookahead=2", want: "code.lookahead: forward"},
		{def: turboDef, settings: "k=41", want: "code.k: "},
	} {
		_, err := buildWith(t, tc.def, tc.settings)
		check.Refused(t, err, tc.want)
	}
}
