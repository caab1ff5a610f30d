package modem

// A packet's slot is normally the one that the samples gone by predict, or an earlier one
// if the stream has been delayed. A later one is a leap. Either the sender has dropped
// packets, or this packet was torn, and other samples lie where its counter should be.
// Believing a false leap would make every true packet seem old, for up to 8,192 slots.
const (
	// cleanNoise is an error on the known symbols that is too small for a torn counter.
	cleanNoise = 0.02
	// leapTolerance is by how many slots two leaps may differ and still confirm each other.
	leapTolerance = 8
)

// order passes packets on in the order of their slots. It holds a packet that has
// leapt, unless it is clean, until the next one confirms the leap.
type order struct {
	latest int64 // the last slot that was passed on

	held     Packet
	heldLeap int64 // zero if none is held
}

// pass takes a packet whose slot is leap after the predicted one, and tells whether it is believed.
func (o *order) pass(p Packet, leap int64, emit func(Packet) error) (believed bool, err error) {
	apart := max(leap-o.heldLeap, o.heldLeap-leap)
	confirms := o.heldLeap > 0 && leap > 0 && p.Slot > o.held.Slot && apart <= leapTolerance
	clean := p.Noise < cleanNoise
	if leap > 0 && !confirms && !clean {
		p.Symbols = append(o.held.Symbols[:0], p.Symbols...)
		o.held = p
		o.heldLeap = leap
		return false, nil
	}

	o.heldLeap = 0
	o.latest = p.Slot
	if confirms {
		if err := emit(o.held); err != nil {
			return true, err
		}
	}
	return true, emit(p)
}
