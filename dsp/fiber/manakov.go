package fiber

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

// Manakov is [Fourier] for two polarisations, whose Kerr steps follow the sum of
// their powers. The steps are those of a [Link] that is Dual. The zero PMD keeps the
// polarisations apart.
func Manakov(
	steps []Step, pmd PMD, cores int, noise func() func(amplifier int, x Field, at int64),
) (*DualStream, error) {
	plan, err := planFourier(steps, pmd.reach())
	if err != nil {
		return nil, err
	}
	early, late := delayResponse(-pmd.Delay/2, plan.size), delayResponse(pmd.Delay/2, plan.size)

	workers := make([]dualFunc, plan.workers(cores))
	for i := range workers {
		fft, err := dsp.NewFFT(plan.size)
		if err != nil {
			return nil, err
		}
		w := &manakovWorker{
			fourierPlan: plan,
			plates:      pmd.Plates,
			delays:      Field{early, late},
			fft:         fft,
			kerr:        dsp.NewJointKerr(plan.size),
			spectrum:    newField(plan.size),
			spare:       newField(plan.size),
			product:     dsp.Aligned(plan.size),
		}
		if noise != nil {
			w.amplify = noise()
		}
		workers[i] = w.run
	}
	return newDualStream(plan.margin, plan.hop(), plan.margin, workers...), nil
}

// delayResponse returns the response of a delay of so many samples at each bin of an FFT.
func delayResponse(delay float64, size int) []complex64 {
	h := dsp.Aligned(size)
	for k := range h {
		w := 2 * math.Pi * math.Remainder(float64(k)/float64(size), 1)
		h[k] = complex64(cmplx.Rect(1, -w*delay))
	}
	return h
}

// manakovWorker takes one window at a time through all the steps.
type manakovWorker struct {
	fourierPlan
	plates  []Plate
	delays  Field                                  // the responses of a plate's two axes
	amplify func(amplifier int, x Field, at int64) // nil for no noise

	fft             *dsp.FFT
	kerr            *dsp.JointKerr
	spectrum, spare Field
	product         []complex64
}

// run is a dualFunc.
func (w *manakovWorker) run(x Field, at int64) Field {
	amplifier, plates := 0, w.plates
	for i, s := range w.steps {
		for p, spectrum := range w.spectrum {
			w.fft.Forward(spectrum, x[p])
			dsp.Multiply(spectrum, spectrum, w.responses[s.Dispersion], 1)
		}
		for len(plates) > 0 && plates[0].Step <= i {
			w.pass(plates[0])
			plates = plates[1:]
		}
		for p, spectrum := range w.spectrum {
			w.fft.Inverse(x[p], spectrum)
		}

		if s.Kerr != 0 {
			w.kerr.Apply(x, x, []float32{float32(s.Kerr)})
		}
		if s.Amplified && w.amplify != nil {
			w.amplify(amplifier, x, at+maxTransform)
			amplifier++
		}
	}
	return part(x, w.margin, w.margin+w.hop())
}

// pass takes the spectrum through a plate.
func (w *manakovWorker) pass(plate Plate) {
	for p, row := range plate.matrix() {
		dsp.Multiply(w.spare[p], w.spectrum[0], w.delays[p], complex64(row[0]))
		dsp.Multiply(w.product, w.spectrum[1], w.delays[p], complex64(row[1]))
		dsp.AddScaled(dsp.Components(w.spare[p]), dsp.Components(w.product), 1)
	}
	w.spectrum, w.spare = w.spare, w.spectrum
}
