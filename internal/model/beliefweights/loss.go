package beliefweights

import "github.com/iqloop/iqloop/dsp"

// Loss describes a soft bit error rate: sigmoid(-Sharpness x total), averaged over
// the bits. It is averaged over the iterations too, so that the early ones get a
// gradient. In Lian et al. both fields are 1.
type Loss struct {
	// Sharpness brings the loss nearer to the true error rate. A blunt loss also
	// falls when the totals merely grow, and training then gives up right decisions
	// for larger weights.
	Sharpness float32
	// Discount is what an iteration counts for, relative to the next one.
	Discount float64
}

// shares returns each iteration's share of the loss. They add up to 1.
func (l Loss) shares(iterations int) []float32 {
	const negligible = 1e-9 // a smaller share would only breed denormal numbers, which are slow
	shares := make([]float32, iterations)
	share, sum := 1.0, 0.0
	for i := iterations - 1; i >= 0 && share > negligible; i-- {
		shares[i] = float32(share)
		sum += share
		share *= l.Discount
	}
	dsp.Scale(shares, shares, float32(1/sum))
	return shares
}

// softErrors returns an iteration's part of the loss, and sets w.dTotals to its
// gradient plus what later iterations carried back.
func (t *Trainer) softErrors(w *worker, i int) float64 {
	share := t.shares[i] / float32(t.h.N)
	wrong := w.scratch // the probability of a 1 in each bit
	dsp.Scale(wrong, w.records[i].totals, -t.loss.Sharpness)
	wrong.Sigmoid()
	for j, p := range wrong {
		w.dTotals[j] = w.carried[j] - share*t.loss.Sharpness*p*(1-p)
	}
	return float64(share) * dsp.Dot(wrong, w.ones)
}
