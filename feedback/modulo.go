package feedback

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/internal/packed"
)

// ModuloSK is the scheme of Ben-Yishai and Shayevitz. The receiver feeds back
// its scaled estimate modulo sqrt(12), at unit power, so its feedback is active
// and it is no like-for-like rival of the linear codes. After late feedback the
// transmitter sends zero for a round.
type ModuloSK struct {
	shape     Shape
	pam       *modulation.PAM
	amplitude float64   // of the transmitter's folded error
	zoom      []float64 // on the estimate fed back after each round
	update    []float64 // weight of the next round's symbol
	bound     float64
}

// NewModuloSK designs the scheme so that its foldings fail in at most half of
// errorRate of the blocks.
func NewModuloSK(bits, rounds int, c Channel, errorRate float64) (*ModuloSK, error) {
	if err := checkDesign(bits, rounds, c); err != nil {
		return nil, err
	}
	if c.Delay > 0 {
		return nil, ErrDelay
	}
	if rounds < 2 || !(errorRate > 0 && errorRate < 1) {
		return nil, errors.New("feedback: modulo-sk needs at least 2 rounds, and an error rate between 0 and 1")
	}
	n := float64(rounds)
	fold := errorRate / (2 * (n - 1))
	room := math.Pow(distuv.UnitNormal.Quantile(fold/2), 2) / 3
	backoff := 1 + 1.5*room*fold*(n-1-2/n)
	snr, feedbackNoise := 1/(c.Noise*backoff), c.FeedbackNoise*backoff
	if room*feedbackNoise >= 1 {
		return nil, fmt.Errorf("modulo-sk needs a feedback SNR above %.1f dB for this error rate", 10*math.Log10(room*backoff))
	}
	growth := 1 + snr*(1-room*feedbackNoise)/(1+backoff*room*c.FeedbackNoise/c.Noise)
	m := &ModuloSK{shape: Shape{Bits: bits, Rounds: rounds}, pam: modulation.NewPAM(bits, 1), amplitude: math.Sqrt(room / backoff)}
	effective := snr
	for r := range rounds - 1 {
		if effective > 1e24 {
			return nil, fmt.Errorf("modulo-sk has used up float64 precision after %d rounds at this SNR; lower n", r+1)
		}
		m.zoom = append(m.zoom, math.Sqrt((1/room-feedbackNoise)*effective))
		m.update = append(m.update, snr*math.Sqrt(1-room*feedbackNoise)/((1+snr)*math.Sqrt(effective)))
		effective *= growth
	}
	last, _ := modulation.PAMErrorRates(bits, effective)
	m.bound = min(1, last+errorRate/2)
	return m, nil
}

// Shape implements Code.
func (m *ModuloSK) Shape() Shape { return m.shape }

// Bound returns an upper bound on the block error rate over the design channel.
func (m *ModuloSK) Bound() float64 { return m.bound }

func fold(x float64) float64 {
	const width = 3.4641016151377544 // sqrt(12)
	return x - width*math.Floor(x*(1/width)+0.5)
}

// NewEncoders implements Code.
func (m *ModuloSK) NewEncoders(groups, blocks int) []Encoder {
	return each(groups, func() Encoder { return &moduloEncoder{m, make([]uint32, blocks)} })
}

type moduloEncoder struct {
	code  *ModuloSK
	words []uint32
}

func (e *moduloEncoder) Start(message []byte) { packed.Unpack(e.words, message, e.code.shape.Bits) }

func (e *moduloEncoder) Encode(dst []float32, round int, heard []float32) {
	levels := e.code.pam.Levels
	switch {
	case round == 0:
		for i, word := range e.words {
			dst[i] = levels[word]
		}
	case heard == nil:
		clear(dst)
	default:
		zoom := e.code.zoom[round-1]
		for i, word := range e.words {
			dst[i] = float32(e.code.amplitude * fold(float64(heard[i])-zoom*float64(levels[word])))
		}
	}
}

// NewDecoders implements Code.
func (m *ModuloSK) NewDecoders(groups, blocks int) []Decoder {
	words := make([]uint32, blocks)
	return each(groups, func() Decoder { return &moduloDecoder{m, words, make([]float64, blocks)} })
}

type moduloDecoder struct {
	code     *ModuloSK
	words    []uint32
	estimate []float64
}

func (d *moduloDecoder) Receive(symbols []float32, round int) {
	weight, zoom := 1.0, 0.0
	if round == 0 {
		clear(d.estimate)
	} else {
		weight = -d.code.update[round-1]
	}
	if round < len(d.code.zoom) {
		zoom = d.code.zoom[round]
	}
	for i, y := range symbols {
		d.estimate[i] += weight * float64(y)
		symbols[i] = float32(fold(zoom * d.estimate[i]))
	}
}

func (d *moduloDecoder) Decode(message []byte) {
	for i, estimate := range d.estimate {
		d.words[i] = d.code.pam.Nearest(float32(estimate))
	}
	packed.Pack(message, d.words, d.code.shape.Bits)
}
