package recording

import "math"

// Levels sums up the samples of a recording.
type Levels struct {
	Power     float64    `json:"power"`
	Peak      float64    `json:"peak"` // of I or Q
	Mean      [2]float64 `json:"mean"`
	NotFinite int64      `json:"not_finite"`
}

// Measure reads the whole recording.
func (r *Reader) Measure() (*Levels, error) {
	var power, peak, sumI, sumQ float64
	l, x := &Levels{}, make([]complex64, 8192)
	for at := int64(0); at < r.Samples; at += int64(len(x)) {
		n, err := r.Read(x[:min(int64(len(x)), r.Samples-at)], at)
		if err != nil {
			return nil, err
		}
		for _, c := range x[:n] {
			i, q := float64(real(c)), float64(imag(c))
			if p := i*i + q*q; p < math.MaxFloat64 {
				power, sumI, sumQ = power+p, sumI+i, sumQ+q
				if p > peak*peak {
					peak = max(peak, math.Abs(i), math.Abs(q))
				}
			} else {
				l.NotFinite++
			}
		}
	}
	n := float64(r.Samples)
	l.Power, l.Peak, l.Mean = power/n, peak, [2]float64{sumI / n, sumQ / n}
	return l, nil
}
