package feedbackcode

import (
	"math"

	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/packed"
)

// tilePart returns where a tile's bits begin in the packed message of so many
// blocks, and how many of those blocks the tile has.
func (n *Network) tilePart(message []byte, blocks, tile int) (part []byte, count int) {
	first := tile * layers.Tile
	return message[first/8*n.K:], min(layers.Tile, blocks-first)
}

// workspace is the scratch space that a goroutine's encoders or decoders share.
type workspace struct {
	*Network
	raw, tape layers.Matrix
}

func (n *Network) newWorkspace() workspace {
	return workspace{Network: n, raw: layers.NewMatrix(1), tape: layers.NewMatrix(n.tapeRows())}
}

// reply sets the view's reply to a round that it has received.
func (w *workspace) reply(v *view, round int, scale scaling) {
	w.replier.forward(w.raw, v, round, w.tape)
	scale.apply(v.replied.Row(round), w.raw)
}

// encoding is what a goroutine's encoders share.
type encoding struct {
	workspace
	imagined view // what the receiver of an active code would know on a clean channel
}

// encoder is the feedback.Encoder of one group of blocks.
type encoder struct {
	*encoding
	tuner
	blocks int
	tiles  []history
}

// NewEncoders implements feedback.Code.
func (n *Network) NewEncoders(groups, blocks int) []feedback.Encoder {
	shared := &encoding{workspace: n.newWorkspace(), imagined: n.newView()}
	encoders := make([]feedback.Encoder, groups)
	for group := range encoders {
		tiles := make([]history, tilesFor(blocks))
		for i := range tiles {
			tiles[i] = n.newHistory()
		}
		encoders[group] = &encoder{encoding: shared, tuner: n.newTuner(), blocks: blocks, tiles: tiles}
	}
	return encoders
}

func (e *encoder) Start(message []byte) {
	e.startBlocks()
	for i := range e.tiles {
		e.tiles[i].start(e.tilePart(message, e.blocks, i))
		e.tuning.fill(e.tiles[i].snr)
	}
}

// Encode replaces feedback that did not come with what a clean channel would have
// brought. In a passive code that is the encoder's own symbol.
func (e *encoder) Encode(dst []float32, round int, heard []float32) {
	answered := round - 1 - e.Delay // the round that heard is the feedback of
	scale := e.power.scaling(round, e.tuning)
	for i := range e.tiles {
		h := &e.tiles[i]
		switch {
		case answered < 0:
		case heard != nil && !e.OpenLoop:
			copy(h.heard.Row(answered), heard[i*layers.Tile:])
		case e.Active:
			e.imagineReply(h, answered)
		default:
			copy(h.heard.Row(answered), h.sent.Row(answered))
		}

		e.encoder.forward(e.raw, h, round, e.tape)
		scale.apply(h.sent.Row(round), e.raw)
		copy(dst[i*layers.Tile:], h.sent.Row(round))
	}
}

// imagineReply hears the reply of a receiver that got just the symbols that were
// sent, and had sent just the feedback that was heard.
func (e *encoder) imagineReply(h *history, round int) {
	copy(e.imagined.received, h.sent)
	copy(e.imagined.replied, h.heard)
	e.reply(&e.imagined, round, e.replyPower.scaling(round, e.tuning))
	copy(h.heard.Row(round), e.imagined.replied.Row(round))
}

// decoding is what a goroutine's decoders share.
type decoding struct {
	workspace
	net    decoderNet
	logits layers.Matrix
	leader layers.Leader
	bits   []uint32 // of a tile, block by block
}

// decoder is the feedback.Decoder of one group of blocks.
type decoder struct {
	*decoding
	tuner
	blocks int
	tiles  []view
}

// NewDecoders implements feedback.Code.
func (n *Network) NewDecoders(groups, blocks int) []feedback.Decoder {
	shared := &decoding{
		workspace: n.newWorkspace(),
		net:       n.newDecoder(false),
		logits:    layers.NewMatrix(n.outputs()),
		bits:      make([]uint32, n.K*layers.Tile),
	}
	decoders := make([]feedback.Decoder, groups)
	for group := range decoders {
		tiles := make([]view, tilesFor(blocks))
		for i := range tiles {
			tiles[i] = n.newView()
		}
		decoders[group] = &decoder{decoding: shared, tuner: n.newTuner(), blocks: blocks, tiles: tiles}
	}
	return decoders
}

// Receive leaves the symbols of a passive code as they are.
func (d *decoder) Receive(symbols []float32, round int) {
	for i := range d.tiles {
		copy(d.tiles[i].received.Row(round), symbols[i*layers.Tile:])
	}
	if !d.Active {
		return
	}

	if round == 0 {
		d.startBlocks()
	}
	scale := d.replyPower.scaling(round, d.tuning)
	for i := range d.tiles {
		d.reply(&d.tiles[i], round, scale)
		copy(symbols[i*layers.Tile:], d.tiles[i].replied.Row(round))
	}
}

func (d *decoder) Decode(message []byte) {
	for i := range d.tiles {
		d.net.forward(d.logits, d.tiles[i].decoded)
		part, blocks := d.tilePart(message, d.blocks, i)
		if d.Output == model.Softmax {
			d.decideMessages(part, blocks)
		} else {
			d.decideBits(part, blocks)
		}
	}
}

// decideMessages takes each block's message with the largest logit.
func (d *decoding) decideMessages(message []byte, blocks int) {
	d.leader.Reset()
	d.leader.Consider(d.logits, 0)
	packed.Pack(message, d.leader.Index[:blocks], d.K)
}

// decideBits takes the sign bit of each logit.
func (d *decoding) decideBits(message []byte, blocks int) {
	for i, logit := range d.logits {
		bit, block := i/layers.Tile, i%layers.Tile
		d.bits[block*d.K+bit] = math.Float32bits(logit) >> 31
	}
	packed.Pack(message, d.bits[:blocks*d.K], 1)
}
