package plan

import (
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages/param"
)

// modemFrame is the payload of a packet if the config gives no frame.
const modemFrame = 4096

// ModemKeys declares the keys of a config's modem section.
func ModemKeys() []param.Param {
	return []param.Param{{
		Name: "pilot_spacing", Kind: param.Integer, Default: "24", Min: 2, Max: 31,
		Help: "Payload symbols from one pilot to the next",
	}}
}

// switchedSection returns a section that may also be true or false. True stands for
// an empty section, and false, like none, gives nil.
func (b *binder) switchedSection(key string) *config.Node {
	section := b.root.Get(key)
	if section == nil {
		return nil
	}
	on, err := param.Param{Kind: param.Bool}.Parse(section.Text)
	switch {
	case err != nil:
		return section
	case on.Text == "true":
		return &config.Node{Place: section.Place}
	default:
		return nil
	}
}

func (b *binder) bindModem() error {
	section := b.switchedSection("modem")
	if section == nil {
		return nil
	}
	values, err := section.Bind("modem", ModemKeys())
	if err != nil {
		return err
	}
	if b.root.Get("code") == nil {
		return section.Fail("modem", errNoCode)
	}
	b.plan.Modem = &values
	b.chooseFrame(modemFrame)
	return nil
}
