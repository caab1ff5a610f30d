package lte

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/codecs/internal/codetest"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/isa"
)

// someSizes have each number of windows, and windows that are not whole groups of eight steps.
var someSizes = []int{40, 56, 72, 136, 264, 528, 1056, 6144}

func newTurbo(t *testing.T, k, iterations int) *Turbo {
	t.Helper()
	code, err := NewTurbo(k, iterations)
	check.OK(t, err)
	return code
}

// received returns random messages, and the ratios of their words in Gaussian noise.
func received(code *Turbo, blocks int, ebn0 float64) (message []byte, llr []float32) {
	k, n := code.Sizes()
	rng := rand.New(rand.NewPCG(1, uint64(k)))
	message = make([]byte, blocks*k)
	for i := range message {
		message[i] = byte(rng.IntN(2))
	}
	words := make([]byte, blocks*n)
	code.EncodeBits(words, message)

	variance := codetest.Variance(k, n, ebn0)
	llr = make([]float32, len(words))
	for i, bit := range words {
		y := 1 - 2*float64(bit) + rng.NormFloat64()*math.Sqrt(variance)
		llr[i] = float32(2 * y / variance)
	}
	return message, llr
}

func decoded(code *Turbo, llr []float32) []byte {
	k, n := code.Sizes()
	message := make([]byte, len(llr)/n*k)
	code.DecodeRatios(message, llr)
	return message
}

// The encoder of 3GPP TS 36.212 has the transfer function (1 + D + D^3)/(1 + D^2 + D^3),
// so the parity times the denominator equals the input times the numerator, through the tail.
func TestTheTurboEncodersHaveTheStandardsTransferFunction(t *testing.T) {
	const k = 120
	code := newTurbo(t, k, 1)
	message, _ := received(code, 1, 0)
	word := make([]byte, turboLength(k))
	code.EncodeBits(word, message)
	check.Equal(t, "the message leads", slices.Equal(word[:k], message), true)

	for encoder := range 2 {
		var in, out [tail + k + 2*tail]byte // with zeros before and after
		for i := range k {
			in[tail+i] = [2]byte{message[i], message[(103*i+90*i*i)%k]}[encoder]
			out[tail+i] = word[(1+encoder)*k+i]
		}
		for i := range tail {
			pair := word[3*k+2*(encoder*tail+i):]
			in[tail+k+i], out[tail+k+i] = pair[0], pair[1]
		}
		for i := tail; i < len(in); i++ {
			check.Equal(t, fmt.Sprint("step ", i-tail), out[i]^out[i-2]^out[i-3], in[i]^in[i-1]^in[i-3])
		}
	}
}

// AFF3CT (aff3ct/error_rate_references) loses 99.7% of these blocks at 0.1 dB, 22% at 0.5 dB and 3e-5 at 1 dB.
func TestTheTurboWaterfallLiesWhereItIsPublished(t *testing.T) {
	code := newTurbo(t, 6144, 6)
	codetest.BlockErrorRate(t, code, 0.1, 10, 0.997, 0)
	codetest.BlockErrorRate(t, code, 0.5, 100, 0.221, 0)
	codetest.BlockErrorRate(t, code, 1, 10, 3.26e-5, 0)
}

// One sign in ten is wrong at 4 dB, so the two decoders must agree on the interleaver.
func TestEveryTurboSizeCorrectsErrors(t *testing.T) {
	for k := 40; k <= 6144; k = nextBlockSize(k) {
		code := newTurbo(t, k, 6)
		message, llr := received(code, 1, 4)
		check.Equal(t, fmt.Sprint("corrected at k = ", k), slices.Equal(decoded(code, llr), message), true)
	}
}

func TestTheShufflesFollowTheInterleaverAtEverySize(t *testing.T) {
	for k := 40; k <= 6144; k = nextBlockSize(k) {
		order, err := interleaver(k)
		check.OK(t, err)
		d := newTurboDecoder(order, 1)
		last := d.blocks - 1
		at := func(rows []row, i int) *int16 { return &rows[i%d.steps][d.lane(last, i/d.steps)] }
		for i := range k {
			*at(d.input, i) = int16(i)
		}

		d.constituents[1].fromOther.add(d.extrinsic, d.zeros, d.input, rowLanes)
		d.constituents[0].fromOther.add(d.posterior, d.zeros, d.extrinsic, rowLanes)
		for i, place := range order {
			if *at(d.extrinsic, i) != int16(place) || *at(d.posterior, i) != int16(i) {
				t.Fatalf("k = %d: step %d is in the wrong place", k, i)
			}
		}
	}
}

func TestTheTurboKernelsEqualTheirTwins(t *testing.T) {
	inf, nan := float32(math.Inf(1)), float32(math.NaN())
	odd := []float32{inf, -inf, nan, 0, math.MaxFloat32, -math.MaxFloat32, 1e-45, 0.5, 1, -1}
	changes := map[string]func(i int, ratio float32) float32{
		"noisy":     func(_ int, ratio float32) float32 { return ratio },
		"saturated": func(_ int, ratio float32) float32 { return ratio * inf },
		"certain":   func(int, float32) float32 { return inf },
		"odd":       func(i int, _ float32) float32 { return odd[i*i%1009%len(odd)] },
	}
	for _, k := range someSizes {
		code := newTurbo(t, k, 3)
		code.SetEarlyStop(false)
		for name, change := range changes {
			_, llr := received(code, code.decoder.blocks, 0.5)
			for i, ratio := range llr {
				llr[i] = change(i, ratio)
			}

			var twin []row
			var twinMessage []byte
			isa.Each(func(level isa.Level) {
				message := decoded(code, llr)
				d := code.decoder
				state := slices.Concat(d.posterior, d.extrinsic, d.input, []row{*d.margin})
				for i := range state {
					clear(state[i][d.lanes:]) // the kernels also work on lanes that are not in use
				}
				if level == isa.Go {
					twin, twinMessage = state, message
				}
				same := slices.Equal(state, twin) && slices.Equal(message, twinMessage)
				check.Equal(t, fmt.Sprint(level, " equals Go, ", name, ", k = ", k), same, true)
			})
		}
	}
}

// At 1 dB some of these blocks stop early, and others never decode. They differ in scale, and some are punctured.
func TestATurboBlockDoesNotDependOnItsNeighbours(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		for _, k := range someSizes[:len(someSizes)-1] {
			code := newTurbo(t, k, 4)
			_, n := code.Sizes()
			blocks := code.decoder.blocks + 3
			_, llr := received(code, blocks, 1)
			for i := range llr {
				llr[i] *= float32(1 + i/n%3*1000)
				if i/n%7 >= 5 && i%n >= k && i%3 > 0 {
					llr[i] = 0
				}
			}

			together := decoded(code, llr)
			for block := blocks - 1; block >= 0; block-- {
				alone := decoded(code, llr[block*n:][:n])
				check.Equal(t, fmt.Sprint("same bits, k = ", k), slices.Equal(alone, together[block*k:][:k]), true)
			}
		}
	})
}

func TestTurboDecodesRatiosOfAnyScaleAndKind(t *testing.T) {
	const k, blocks = 512, 4
	code := newTurbo(t, k, 6)
	_, n := code.Sizes()
	inf, nan := float32(math.Inf(1)), float32(math.NaN())

	type change func(i int, ratio, sent float32) float32
	scaled := func(gain float32) change { return func(_ int, ratio, _ float32) float32 { return gain * ratio } }
	known := func(size float32, count int) change {
		return func(i int, ratio, sent float32) float32 {
			if i%k < count && i < 2*k { // filler bits, and the first parity for them
				return size * sent
			}
			return ratio
		}
	}
	weakened := func(gain float32, where func(i int) bool) change {
		return func(i int, ratio, _ float32) float32 {
			if where(i) {
				return gain * ratio
			}
			return ratio
		}
	}
	punctured := func(i int) bool { return i >= k && (i+i/k)%2 == 0 }

	for name, c := range map[string]struct {
		ebn0   float64
		change change
	}{
		"tiny": {2, scaled(1e-36)}, "small": {2, scaled(1e-3)}, "large": {2, scaled(300)}, "huge": {2, scaled(1e37)},
		"infinite":        {4, scaled(inf)},
		"no noise":        {200, scaled(1)},
		"a few known":     {2, known(1e30, 20)},
		"half known":      {1, known(1e30, 400)},
		"half infinite":   {1, known(inf, 400)},
		"punctured":       {4.5, weakened(0, punctured)},
		"erased with NaN": {4.5, weakened(nan, punctured)},
		"a long fade":     {8, weakened(1e-6, func(i int) bool { return i >= k && i < 2*k || i < k && i%2 == 0 })},
	} {
		message, llr := received(code, blocks, c.ebn0)
		words := make([]byte, len(llr))
		code.EncodeBits(words, message)
		for i, ratio := range llr {
			llr[i] = c.change(i%n, ratio, 1-2*float32(words[i]))
		}
		check.Equal(t, name+" decodes", slices.Equal(decoded(code, llr), message), true)
	}
}

// The posterior ratios grow with each turn until they are clipped, so they tell how long a block ran.
func TestACleanTurboBlockStopsAfterOneIterationOnlyIfAllowed(t *testing.T) {
	const k = 1024
	once, code := newTurbo(t, k, 1), newTurbo(t, k, 6)
	_, llr := received(code, 1, 20)
	decoded(once, llr)
	for _, allowed := range []bool{true, false} {
		code.SetEarlyStop(allowed)
		decoded(code, llr)
		check.Equal(t, "stopped", slices.Equal(code.decoder.posterior, once.decoder.posterior), allowed)
	}
}

// With one parity bit in 20 the code has rate 0.91. A decoder with one
// window loses 5% of these blocks, and one with only the short warm-up 15%.
func TestAPuncturedTurboBlockLosesLittleToItsWindows(t *testing.T) {
	const k, blocks = 1024, 300
	code := newTurbo(t, k, 6)
	_, n := code.Sizes()
	message, llr := received(code, blocks, 8.8)
	for i := range llr {
		if place := i % n; place >= k && place < 3*k && (place%k+place/k)%20 != 0 {
			llr[i] = 0
		}
	}

	got := decoded(code, llr)
	wrong := 0
	for at := 0; at < len(message); at += k {
		if !slices.Equal(got[at:][:k], message[at:][:k]) {
			wrong++
		}
	}
	check.Near(t, "share of blocks lost", float64(wrong)/blocks, 0.05, 0.04)
}
