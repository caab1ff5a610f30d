package fading

import (
	"fmt"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

const lteRate = 30.72e6

// lteModel returns a profile at lteRate, with so many antennas at each end.
func lteModel(name string, antennas int) Model {
	profiles := Profiles()
	profile := profiles[slices.IndexFunc(profiles, func(p Profile) bool { return p.Name == name })]
	array := Array{size: antennas}
	return Model{Paths: pathsOf(profile, lteRate), Inputs: array, Outputs: array}
}

func BenchmarkMix(b *testing.B) {
	for _, c := range []struct {
		profile         string
		antennas, frame int
		hz              float64
	}{
		{profile: "eva", antennas: 1, frame: 4096, hz: 70},
		{profile: "eva", antennas: 1, frame: 256, hz: 70},
		{profile: "eva", antennas: 1, frame: 300, hz: 70},
		{profile: "eva", antennas: 1, frame: 4096, hz: 300},
		{profile: "eva", antennas: 1, frame: 4096, hz: 3000},
		{profile: "eva", antennas: 1, frame: 4096, hz: 30_000},
		{profile: "eva", antennas: 2, frame: 4096, hz: 70},
		{profile: "etu", antennas: 1, frame: 4096, hz: 300},
		{profile: "tdl-a", antennas: 1, frame: 4096, hz: 70},
		{profile: "tdl-a", antennas: 1, frame: 256, hz: 70},
		{profile: "tdl-a", antennas: 1, frame: 4096, hz: 3000},
	} {
		b.Run(fmt.Sprintf("%s/antennas=%d/frame=%d/hz=%g", c.profile, c.antennas, c.frame, c.hz), func(b *testing.B) {
			channel := NewChannel(lteModel(c.profile, c.antennas), c.hz/lteRate, dsp.NewRandom(1, "bench"))
			var x, y [][]complex64
			for antenna := range c.antennas {
				x = append(x, check.Signal(uint64(antenna), c.frame))
				y = append(y, dsp.Aligned(c.frame))
			}
			var at int64
			for b.Loop() {
				channel.Mix(y, x, at)
				at += int64(c.frame)
			}
			b.ReportMetric(float64(at)/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}

func BenchmarkNewChannel(b *testing.B) {
	model, random := lteModel("eva", 1), dsp.NewRandom(1, "bench")
	for b.Loop() {
		NewChannel(model, 70/lteRate, random)
	}
}
