package feedbackcode

import (
	"encoding/json"
	"fmt"

	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/packed"
)

// Kind is the type of the code that these models serve.
const Kind = "learned-feedback"

// encoderNet is a family's encoder. It makes a round's raw symbols, which are
// those before power control.
type encoderNet interface {
	// rows returns the heights of the state that it keeps from round to round, and
	// of the tape of one round.
	rows() (state, tape int)
	// forward sets raw, moves h.state on, and records the round on the tape.
	forward(raw layers.Matrix, h *history, round int, tape layers.Matrix)
	// backward adds to grad and to d, the gradient of the history. It is called for
	// the rounds in reverse, and uses up dRaw and the tape. scratch is as high as the tape.
	backward(grad []float32, d *history, dRaw layers.Matrix, round int, tape, scratch layers.Matrix)
}

// decoderNet is a family's decoder. It owns its tape, so each goroutine needs its own.
type decoderNet interface {
	// forward sets the logits from received, which is the decoded part of a view.
	forward(logits, received layers.Matrix)
	// backward adds to grad and dReceived.
	backward(grad []float32, dReceived, dLogits, received layers.Matrix)
}

// decoderMaker returns decoders that share their weights. Only one made for
// training can go backward.
type decoderMaker func(training bool) decoderNet

// Network is a learned code. It implements feedback.Code, and goroutines may share it.
type Network struct {
	Architecture
	params     layers.Params
	encoder    encoderNet
	newDecoder decoderMaker
	power      powerControl

	// An active code has these too.
	replier    *replier
	replyPower powerControl

	initial tuning // of new encoders and decoders
}

// New returns a network whose weights are all zero, or an error if the
// architecture is unknown or out of range.
func New(a Architecture) (*Network, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	n := &Network{Architecture: a, initial: a.atKnot(0)}
	switch a.Family {
	case GRU:
		n.encoder = newGRUEncoder(&n.params, a)
		n.newDecoder = newAttentionDecoder(&n.params, a)
	case MLP:
		n.encoder = newMLPEncoder(&n.params, a)
		n.newDecoder = newMLPDecoder(&n.params, a)
	case Deepcode:
		n.encoder = newDeepcodeEncoder(&n.params, a)
		n.newDecoder = newDeepcodeDecoder(&n.params, a)
	}
	n.power = newPowerControl(&n.params, a, "power", a.N)
	if a.Active {
		n.replier = newReplier(&n.params, a)
		n.replyPower = newPowerControl(&n.params, a, "reply_power", a.replies())
	}
	return n, nil
}

// Load returns the network of a model file.
func Load(f *model.File) (*Network, error) {
	a, err := model.Architecture[Architecture](f, Kind)
	if err != nil {
		return nil, err
	}
	n, err := New(a)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	if err := f.Fill(&n.params); err != nil {
		return nil, err
	}
	if !n.power.valid() || n.Active && !n.replyPower.valid() {
		return nil, fmt.Errorf("%s: its power normalisation is not positive", f.Name)
	}
	return n, nil
}

// Params returns the weights.
func (n *Network) Params() *layers.Params { return &n.params }

// Model returns the network as a file.
func (n *Network) Model() *model.File {
	architecture, _ := json.Marshal(n.Architecture) // plain fields cannot fail
	summary := fmt.Sprintf("%s, k = %d, n = %d, feedback delay %d", n.Family, n.K, n.N, n.Delay)
	if n.Active {
		summary += ", active feedback"
	}
	if n.Adaptive() {
		summary += fmt.Sprintf(", told an SNR of %g to %g dB", n.LowestSNRdB, n.HighestSNRdB)
	}
	file := model.New(Kind, summary, architecture, &n.params)
	if n.Active || n.Adaptive() {
		file.Require(model.VersionActive)
	}
	return file
}

// Shape implements feedback.Code.
func (n *Network) Shape() feedback.Shape {
	return feedback.Shape{Bits: n.K, Rounds: n.N, Delay: n.Delay}
}

// tapeRows returns the height of a tape that holds one round of either side.
func (n *Network) tapeRows() int {
	_, rows := n.encoder.rows()
	if n.Active {
		rows = max(rows, n.replier.tapeRows())
	}
	return rows
}

// history is all that the encoder knows of a tile of blocks. Training keeps the
// gradients of the same things in a second one.
type history struct {
	bits        layers.Matrix // +1 for a 0 and -1 for a 1
	sent, heard layers.Matrix // a row for each round: its symbol, and its feedback
	state       layers.Matrix // zero before round 0
	snr         layers.Matrix // one row in an adaptive code, and otherwise none
}

func (n *Network) newHistory() history {
	stateRows, _ := n.encoder.rows()
	all := layers.NewMatrix(n.K + 2*n.N + stateRows + n.snrRows())
	return history{
		bits: all.Take(n.K), sent: all.Take(n.N), heard: all.Take(n.N),
		state: all.Take(stateRows), snr: all.Take(n.snrRows()),
	}
}

// view is all that the receiver knows of a tile of blocks. Training keeps the
// gradients of the same things in a second one.
type view struct {
	received, replied layers.Matrix // a row for each round; a passive code has no replied
	decoded           layers.Matrix // the rows of those two that the decoder reads, in the same memory
}

func (n *Network) newView() view {
	repliedRows := 0
	if n.Active {
		repliedRows = n.N
	}
	all := layers.NewMatrix(n.N + repliedRows)
	decoded := all.Rows(0, n.decoderInputs())
	return view{received: all.Take(n.N), replied: all.Take(repliedRows), decoded: decoded}
}

// start begins so many blocks, whose bits are the first in the packed message.
func (h *history) start(message []byte, blocks int) {
	k := h.bits.Height()
	for block := range blocks {
		for bit := range k {
			h.bits[bit*layers.Tile+block] = float32(1 - 2*int(packed.Bit(message, block*k+bit)))
		}
	}
	clear(h.state)
}

// tilesFor returns how many tiles hold so many blocks.
func tilesFor(blocks int) int { return (blocks + layers.Tile - 1) / layers.Tile }
