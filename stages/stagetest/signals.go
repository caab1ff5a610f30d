package stagetest

import (
	"fmt"
	"iter"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// streamLength is a prime, so that no block of a stage divides it.
	streamLength = 6007
	// frameLength is the size of a frame where it does not matter.
	frameLength = 1000
	// someIndex is a place inside the stream that is no round number.
	someIndex = 1234
	// fedAmplitude keeps a signal within the full scale of 1 that integer formats have.
	fedAmplitude = 0.2
)

// noise returns n samples of white Gaussian noise of this RMS amplitude.
func noise(seed uint64, n int, amplitude float64) []complex64 {
	random := rand.New(rand.NewPCG(seed, 0))
	x := make([]complex64, n)
	for i := range x {
		re, im := random.NormFloat64(), random.NormFloat64()
		x[i] = complex64(complex(re, im) * complex(amplitude/math.Sqrt2, 0))
	}
	return x
}

// inputSignal returns what goes into a stage.
func inputSignal(n int) []complex64 { return noise(1, n, 1) }

// fedSignal returns what goes into a sink, be it the case's Feed or one under test.
func fedSignal() []complex64 { return noise(2, streamLength, fedAmplitude) }

func meanPower(x []complex64) float64 { return dsp.Energy(x) / float64(len(x)) }

// cut is a way to divide a stream into frames.
type cut struct {
	name         string
	first, grows int  // the size of the first frame, and how much longer each next one is
	empties      bool // an empty frame comes before each
}

var (
	whole     = cut{name: "one frame", first: math.MaxInt32}
	otherCuts = []cut{
		{name: "single samples", first: 1},
		{name: "growing and empty frames", first: 1, grows: 13, empties: true},
	}
)

// frames yields the frames of x, each with its position in x.
func (c cut) frames(x []complex64) iter.Seq2[int64, []complex64] {
	return func(yield func(int64, []complex64) bool) {
		size := c.first
		for at := 0; at < len(x); {
			if c.empties && !yield(int64(at), nil) {
				return
			}
			n := min(size, len(x)-at)
			if !yield(int64(at), x[at:at+n:at+n]) {
				return
			}
			at += n
			size += c.grows
		}
	}
}

// compare wants two signals of one length that differ nowhere by more than tolerance.
func compare(got, want []complex64, tolerance float64) error {
	if len(got) != len(want) {
		return fmt.Errorf("%d samples in place of %d", len(got), len(want))
	}
	for i := range got {
		if !(cmplx.Abs(complex128(got[i]-want[i])) <= tolerance) {
			return fmt.Errorf("sample %d of %d is %v in place of %v", i, len(got), got[i], want[i])
		}
	}
	return nil
}

func checkFinite(x []complex64) error {
	for i, sample := range x {
		if cmplx.IsNaN(complex128(sample)) || cmplx.IsInf(complex128(sample)) {
			return fmt.Errorf("sample %d is %v", i, sample)
		}
	}
	return nil
}

// checkAllocations wants work, once it is warm, to allocate nothing. The count is
// that of the whole process, to which the runtime adds now and then, so one clean
// try is enough. A stage that starts goroutines needs many tries, since the runtime
// reuses those that ended on another core only once it has 64 of them.
func checkAllocations(work func() error) error {
	const tries = 100
	var before, after runtime.MemStats
	for range tries {
		runtime.ReadMemStats(&before)
		err := work()
		runtime.ReadMemStats(&after)
		if err != nil || after.Mallocs == before.Mallocs {
			return err
		}
	}
	return fmt.Errorf("%d allocations in a few frames", after.Mallocs-before.Mallocs)
}
