package ends

import (
	"math"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/plan"
)

// encoder runs a code's sending side.
type encoder struct {
	layout   *plan.Layout
	messages *messages
	shaper   shaper

	block   codecs.Code        // in an open loop
	groups  []feedback.Encoder // in a closed one
	returns *returns           // likewise
	tuner   *tuner             // nil unless the code adapts
}

func newEncoder(p *plan.Plan) (*encoder, error) {
	messages, err := openMessages(p.Seed, p.Source)
	if err != nil {
		return nil, err
	}
	e := &encoder{layout: &p.Layout, messages: messages, shaper: newShaper(&p.Layout)}
	if loop := p.Design.Loop; loop != nil {
		e.groups = loop.NewEncoders(p.Layout.Schedule.Groups, int(p.Layout.SlotBlocks))
		e.returns = newReturns(&p.Layout, loop.Shape().Delay+1)
	} else {
		e.block = p.Design.Block()
	}
	return e, nil
}

// encode fills x with a slot, of which so many samples are payload. Heard is the
// feedback that a closed loop uses for it, or nil.
func (e *encoder) encode(x []complex64, payload int, slot int64, heard []float32) error {
	batch, group, round := e.layout.Schedule.At(slot)
	var message []byte
	if round == 0 {
		var err error
		bits := e.layout.SlotBlocks * int64(e.layout.BlockBits)
		message, err = e.messages.read(batch*bits, int(bits))
		if err != nil {
			return err
		}
	}

	symbols := x[:min(int64(payload), e.layout.SlotSymbols)]
	if e.block != nil {
		e.block.Encode(symbols, message)
	} else {
		if round == 0 {
			tunable, _ := e.groups[group].(feedback.Tunable)
			if err := e.tuner.tune(tunable, slot); err != nil {
				return err
			}
			e.groups[group].Start(message)
		}
		// A feedback code's real symbols have unit power, and a sample holds two.
		values := dsp.Components(symbols)
		e.groups[group].Encode(values, round, heard)
		dsp.Scale(values, values, 1/math.Sqrt2)
	}
	copy(x, e.shaper.shape(symbols, slot))
	return nil
}
