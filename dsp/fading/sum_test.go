package fading

import (
	"fmt"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

// sumCases reach both forms of a pathSum, with none, some and most of the terms sloped.
var sumCases = []struct {
	profile  string
	antennas int
	doppler  float64
	form     form
}{
	{profile: "eva", antennas: 1, doppler: 2e-6, form: &merged{}},
	{profile: "eva", antennas: 1, doppler: 1.2e-4, form: &merged{}},
	{profile: "tdl-a", antennas: 2, doppler: 1.5e-5, form: &merged{}},
	{profile: "etu", antennas: 2, doppler: 1.2e-4, form: separate{}},
	{profile: "eva", antennas: 2, doppler: 2e-6, form: separate{}},
}

func noises(antennas, n int) (x [][]complex64) {
	for antenna := range antennas {
		x = append(x, check.Signal(uint64(antenna), n))
	}
	return x
}

func TestTheSumOfPathsIsWithin70dBOfTakingThemOneByOne(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		for _, c := range sumCases {
			model := lteModel(c.profile, c.antennas)
			got, want := noises(c.antennas, 1300), noises(c.antennas, 1300)
			channel := NewChannel(model, c.doppler, dsp.NewRandom(1, "test"))
			channel.Mix(got, got, 77)
			check.Equal(t, c.profile+"'s form", fmt.Sprintf("%T", channel.sum.form), fmt.Sprintf("%T", c.form))

			NewChannel(model, c.doppler, dsp.NewRandom(1, "test")).mixPathByPath(want, want, 77)
			if db := errorDB(slices.Concat(got...), slices.Concat(want...)); db > -70 {
				t.Errorf("%+v: the difference is %.1f dB", c, db)
			}
		}
	})
}

// One stream is cut only at its changes, and the other every few samples as well.
func TestChangesLandOnTheirSampleHoweverTheStreamIsCut(t *testing.T) {
	const stretch = 301
	check.Kernels(t, func(t *testing.T) {
		for _, c := range sumCases {
			run := func(changes, piece int) []complex64 {
				channel := NewChannel(lteModel(c.profile, c.antennas), c.doppler, dsp.NewRandom(1, "test"))
				x := noises(c.antennas, 4*stretch)
				for step, change := range []func(at int64){
					func(int64) {},
					func(at int64) { channel.SetDoppler(5e-5, at) },
					func(at int64) { channel.SetPaths(lteModel("epa", 1).Paths, Jakes, at) },
					func(at int64) { channel.SetDoppler(5e-5, at); channel.RampDoppler(2e-4, stretch, stretch) },
				} {
					if step <= changes {
						change(int64(step * stretch))
					}
					for from, end := step*stretch, (step+1)*stretch; from < end; from += piece {
						var part [][]complex64
						for _, samples := range x {
							part = append(part, samples[from:min(from+piece, end)])
						}
						channel.Mix(part, part, int64(from))
					}
				}
				return x[c.antennas-1]
			}

			whole := run(3, stretch)
			check.Samples(t, run(3, 45), whole, 0)
			unchanged := run(1, stretch)
			check.Samples(t, unchanged[:2*stretch], whole[:2*stretch], 0)
			jump := dsp.Power(unchanged[2*stretch] - whole[2*stretch])
			check.Equal(t, "the new paths have begun", jump > 1e-3, true)
		}
	})
}

func TestAVeryWeakEchoKeepsItsShape(t *testing.T) {
	impulse := func(paths ...Path) []complex64 {
		x := make([]complex64, 200)
		x[0] = 1
		channel(0, paths...).Process(x, 0)
		return x[100:]
	}
	got := impulse(Path{Direct: 1}, Path{Delay: 120.5, Direct: 1e-12})
	dsp.Scale(dsp.Components(got), dsp.Components(got), 1e6)
	if db := errorDB(got, impulse(Path{Delay: 120.5, Direct: 1})); db > -50 {
		t.Errorf("the difference is %.1f dB", db)
	}
}
