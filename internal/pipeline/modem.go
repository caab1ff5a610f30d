package pipeline

import (
	"slices"

	"github.com/iqloop/iqloop/dsp/modem"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// ModemKeys declares the keys of a config's modem section.
func ModemKeys() []param.Param {
	return []param.Param{
		{Name: "pilot_spacing", Kind: param.Integer, Help: "Payload symbols from one pilot to the next", Default: "24", Min: 2, Max: 31},
	}
}

// modemFrame is the payload of a packet if the config gives no frame.
const modemFrame = 4096

func (l *Link) bindModem() error {
	section := l.config.root.Get("modem")
	if section == nil {
		return nil
	}
	if on, err := (param.Param{Kind: param.Bool}).Parse(section.Text); err == nil {
		if section = (&config.Node{Place: section.Place}); on.Text == "false" {
			return nil
		}
	}
	v, err := section.Bind("modem", ModemKeys())
	if l.modemValues = &v; err == nil && l.config.root.Get("code") == nil {
		return section.Fail("modem", errNoCode)
	}
	if !l.settings.Given("frame") {
		l.settings.ByName["frame"] = param.Value{Number: modemFrame}
	}
	return err
}

// throughModem returns what a chain does to the symbols, were the modem ideal.
func throughModem(e stages.Effect) stages.Effect {
	return stages.Effect{
		Gain: 1, Noise: e.Noise / max(e.Gain*e.Gain, 1e-30) / modem.Oversampling,
		Delay: e.Delay, Rounds: e.Rounds, Memory: stages.Unbounded, Exact: true,
	}
}

// framer finds the slots in a stream: an aligner that is told where they are,
// or a demodulator.
type framer interface {
	push(x []complex64, at int64, emit func(x []complex64, slot int64) error) error
}

// newFramer returns a framer for a stream that is so many samples late, that
// ends after a payload, and that goes on from an index.
func (l *Link) newFramer(delay, payload, from int64) framer {
	if l.packets != nil {
		return &demodulator{modem: l.packets.NewDemodulator(from/l.slotSize, from), slots: ceilDiv(payload, l.slotSize)}
	}
	a := &aligner{size: l.slotSize, delay: delay, end: payload}
	a.restart(from)
	return a
}

type demodulator struct {
	modem  *modem.Demodulator
	slots  int64
	latest modem.Packet
	emit   func([]complex64, int64) error
	relay  func(modem.Packet) error
}

func (d *demodulator) push(x []complex64, at int64, emit func([]complex64, int64) error) error {
	if d.emit = emit; d.relay == nil {
		d.relay = func(p modem.Packet) error {
			if p.Slot >= d.slots { // another run's
				return nil
			}
			d.latest = p
			return d.emit(p.Symbols, p.Slot)
		}
	}
	return d.modem.Push(x, at, d.relay)
}

// shaper turns a slot's symbols into its samples. Without a modem they are the same.
type shaper struct {
	modulator *modem.Modulator
	samples   []complex64
}

func (l *Link) newShaper() shaper {
	if l.packets == nil {
		return shaper{}
	}
	return shaper{l.packets.NewModulator(), make([]complex64, l.slotSize)}
}

func (s shaper) shape(symbols []complex64, slot int64) []complex64 {
	if s.modulator == nil {
		return symbols
	}
	s.modulator.Modulate(s.samples, symbols, slot)
	return s.samples
}

// Lock is what the modem at RX measured on its latest packet.
type Lock struct {
	SNRdB    float64 `json:"snr_db"`
	OffsetHz float64 `json:"offset_hz"`
	ClockPPM float64 `json:"clock_ppm"`
	Overhead float64 `json:"overhead"`
}

// modemUndoesAll tells whether an ideal modem would leave only white noise.
func (l *Link) modemUndoesAll() bool {
	for _, chain := range l.chains {
		for _, o := range chain {
			if !stages.EffectOf(o.built).Exact && !slices.Contains([]string{"cfo", "sfo", "quantize", "resample", "agc"}, o.def.Name) {
				return false
			}
		}
	}
	return true
}
