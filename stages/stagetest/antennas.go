package stagetest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages"
)

// otherAntennas supplies a Mixer with the antennas after the first, and takes those
// that come out. Each input is noise that depends on the index alone.
type otherAntennas struct {
	randoms []*dsp.Random
	in, out [][]complex64 // of the latest frame, with the first antenna
	kept    []complex64   // for each index, a sample of each further output
}

// mix passes a frame whose first antenna is x, and returns the first that comes out.
func (o *otherAntennas) mix(
	stage stages.Stage, antennas int, x []complex64, at int64, end bool,
) (y []complex64, yAt int64, err error) {
	mixer, ok := stage.(stages.Mixer)
	if !ok {
		// A chain would build one for each antenna.
		y, yAt = process(stage, x, at, end)
		return y, yAt, nil
	}
	for len(o.in) < antennas {
		o.randoms = append(o.randoms, dsp.NewRandom(1, fmt.Sprint("antenna ", len(o.in))))
		o.in = append(o.in, nil)
	}
	o.in[0] = x
	for antenna := 1; antenna < antennas; antenna++ {
		o.in[antenna] = slices.Grow(o.in[antenna][:0], len(x))[:len(x)]
		clear(o.in[antenna])
		o.randoms[antenna].AddGaussian(o.in[antenna], at, 1)
	}

	o.out, yAt = mixer.Mix(o.in, at, end)
	if len(o.out) != mixer.Antennas() {
		return nil, 0, fmt.Errorf("it gave %d antennas in place of %d", len(o.out), mixer.Antennas())
	}
	for _, samples := range o.out {
		if len(samples) != len(o.out[0]) {
			return nil, 0, errors.New("the antennas that come out differ in length")
		}
	}
	return o.out[0], yAt, nil
}

// keep adds the latest frame's outputs to those that are kept.
func (o *otherAntennas) keep() {
	if len(o.out) == 0 {
		return
	}
	for i := range o.out[0] {
		for _, samples := range o.out[1:] {
			o.kept = append(o.kept, samples[i])
		}
	}
}
