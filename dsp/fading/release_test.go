package fading

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/iqloop/iqloop/dsp"
)

// This file uses only what commit 8149652 has. releasedFile was made by copying it into
// a checkout of that commit, and running its test there with -record.
const releasedFile = "testdata/released.cf32"

var record = flag.Bool("record", false, "write "+releasedFile+", and do not compare with it")

// releasedCase is a channel whose output for one seed has been released.
type releasedCase struct {
	name    string
	paths   []Path
	doppler float64
}

// releasedCases has each profile from its paths all within one sample to their being far
// apart, and from standing still to the fastest fading. The Dopplers are just under the
// limits at which the knots come closer, where the errors are greatest.
func releasedCases() (cases []releasedCase) {
	for _, profile := range Profiles() {
		for _, rate := range []float64{1.92e6, 30.72e6, 122.88e6} {
			for _, doppler := range []float64{0, 2.7e-6, 1.5e-5, 1.2e-4, 2.4e-4, 3.9e-3, 0.3} {
				name := fmt.Sprintf("%s at %g S/s and %g Hz", profile.Name, rate, doppler*rate)
				cases = append(cases, releasedCase{name: name, paths: pathsOf(profile, rate), doppler: doppler})
			}
		}
	}
	return cases
}

// pathsOf returns the paths of a profile at a rate, with a delay spread of 100 ns if it needs one.
func pathsOf(profile Profile, rate float64) (paths []Path) {
	unit := 1e-9 * rate
	if profile.Scaled {
		unit *= 100
	}
	for i, delay := range profile.Delays {
		power := math.Pow(10, profile.DB[i]/10)
		if i == 0 && profile.Direct {
			paths = append(paths, Path{Delay: delay * unit, Direct: power, DirectShift: 0.7})
		} else {
			paths = append(paths, Path{Delay: delay * unit, Scattered: power})
		}
	}
	return paths
}

// excerpt returns some of the channel's outputs for white noise. They lie round an index
// at which a run of knots ends, whatever their spacing.
func (c releasedCase) excerpt(seed uint64) (y []complex64) {
	const length, settled, stride = 1400, 700, 29
	const start = 63*4096*1000 - 1000
	x := make([]complex64, length)
	dsp.NewRandom(seed, "signal").AddGaussian(x, 0, 1)
	New(c.paths, c.doppler, dsp.NewRandom(seed, "rays")).Process(x, start)
	for i := settled; i < length; i += stride {
		y = append(y, x[i])
	}
	return y
}

func TestASeedKeepsItsReleasedFadingTo50dB(t *testing.T) {
	if *record {
		recordRelease(t)
		return
	}
	data, err := os.ReadFile(releasedFile)
	if err != nil {
		t.Fatal(err)
	}
	file := bytes.NewReader(data)

	worst := math.Inf(-1)
	for seed, c := range releasedCases() {
		got := c.excerpt(uint64(seed))
		want := make([]complex64, len(got))
		if err := binary.Read(file, binary.LittleEndian, want); err != nil {
			t.Fatal(err)
		}
		dsp.AddRamp(got, want, -1, 0, 0)
		db := 10 * math.Log10(dsp.Energy(got)/dsp.Energy(want))
		if db > -50 || math.IsNaN(db) {
			t.Errorf("%s: the difference is %.1f dB", c.name, db)
		}
		worst = max(worst, db)
	}
	t.Logf("the greatest difference is %.1f dB", worst)
}

func recordRelease(t *testing.T) {
	var all []complex64
	for seed, c := range releasedCases() {
		all = append(all, c.excerpt(uint64(seed))...)
	}
	data, err := binary.Append(nil, binary.LittleEndian, all)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(releasedFile, data, 0o644); err != nil {
		t.Fatal(err)
	}
}
