package stages

import "github.com/iqloop/iqloop/dsp/fiber"

// dualWindowed is windowed for two antennas that are the polarisations of a fibre.
// It is a Mixer, and is built only for a stream of two, so Mix does all the work.
type dualWindowed struct {
	stream *fiber.DualStream
	effect Effect
	slow   bool
	out    fiber.Field
}

func newDualWindowed(stream *fiber.DualStream) *dualWindowed {
	return &dualWindowed{stream: stream, effect: Effect{Gain: 1, Memory: Unbounded}}
}

func (s *dualWindowed) Antennas() int { return len(s.out) }

func (s *dualWindowed) Mix(x [][]complex64, at int64, end bool) (y [][]complex64, yAt int64) {
	s.out, yAt = s.stream.Process(fiber.Field(x), at, end)
	return s.out[:], yAt
}

// Process and Output are never called, since Mix takes their place.
func (s *dualWindowed) Process([]complex64, int64) {}

func (s *dualWindowed) Output(bool) ([]complex64, int64) { return nil, 0 }

func (s *dualWindowed) Ratio() float64 { return s.stream.Ratio() }

func (s *dualWindowed) Effect() Effect { return s.effect }

func (s *dualWindowed) Load() (held int, slow bool) { return s.stream.Held(), s.slow }
