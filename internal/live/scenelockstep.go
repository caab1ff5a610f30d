package live

import (
	"fmt"
	"sync"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/mixer"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/transport"
)

// A program that transmits first takes the nth sample that it receives to be
// simultaneous with the nth that it sends, and sends more only once it has received
// more. So it must get exactly one sample for each that it has sent: with fewer it
// stalls for good, and with any other number it is mistimed.
//
// The channel cannot keep that count, since a frame may be lost or cross its decision
// to go on without the node, and it may be restarted. The node can. Its sender notes
// which positions of the scene the program's samples were given, and its listener gives
// the program just those positions: what the channel has sent for them, or else zeros.

// mostOwed is more than a lockstep program is ever ahead; srsRAN's buffer holds 3,072,000 samples.
const mostOwed = 1 << 22

// stretch is the positions in a scene from one up to, but not including, another.
type stretch struct{ from, to int64 }

// unanswered holds the positions at which a program has sent, and not yet received.
// The two halves of its node share it.
type unanswered struct {
	mu        sync.Mutex
	stretches []stretch // in order
	sent      int64     // all the program's samples, even those that its tx chain still holds
}

// newUnanswered returns nil unless the node has such a program, and plays both its halves.
func newUnanswered(node *plan.Node) *unanswered {
	if !node.TransmitsFirst || !node.Duplex() || node.Sends.Source.External {
		return nil
	}
	return &unanswered{}
}

// add notes that the program has sent so many samples, which fill a stretch of the scene.
func (u *unanswered) add(samples int64, s stretch) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.sent += samples
	if last := len(u.stretches) - 1; last >= 0 && u.stretches[last].to >= s.from {
		u.stretches[last].to = max(u.stretches[last].to, s.to)
	} else if s.to > s.from {
		u.stretches = append(u.stretches, s)
	}
}

// takeBefore removes the positions before one, and returns how many there were.
func (u *unanswered) takeBefore(position int64) (count int64) {
	u.mu.Lock()
	defer u.mu.Unlock()
	kept := u.stretches[:0]
	for _, s := range u.stretches {
		taken := max(0, min(s.to, position)-s.from)
		count += taken
		s.from += taken
		if s.from < s.to {
			kept = append(kept, s)
		}
	}
	u.stretches = kept
	return count
}

// allTaken tells whether no position is left, and how many samples the program has sent.
func (u *unanswered) allTaken() (sent int64, taken bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.sent, len(u.stretches) == 0
}

// lockstep is the listener's side of that count.
type lockstep struct {
	node       *plan.Node
	unanswered *unanswered
	sink       *ends.CountedSink
	warn       func(string)
	forgiven   int64 // samples that the program has sent, and will get nothing for
	madeUp     int64 // zeros that it has been given for samples which a stage holds
}

// prepare comes before the receiver takes a frame, and gives the program zeros for what
// the scene has passed without it. A frame that covers any position at which the program
// sent nothing becomes a mark. That happens where one channel process has waited for the
// node and another has not.
func (k *lockstep) prepare(f *transport.Frame) error {
	from, to := f.Span()
	owed := k.unanswered.takeBefore(from)
	if within := k.unanswered.takeBefore(to); within != to-from {
		owed += within
		*f = markAfter(f)
	}

	if owed > mostOwed {
		k.forgiven += owed
		k.warn(fmt.Sprintf("nodes.%s: its program sends far ahead of what it receives, so its timing is not kept; "+
			"transmits_first is for a program that does both in step", k.node.Name))
		return nil
	}
	if err := k.sink.WriteZeros(k.atSink(owed)); err != nil {
		return err
	}
	if f.Gap && len(f.Samples) == 0 {
		return k.makeUpHeldSamples()
	}
	return nil
}

// makeUpHeldSamples frees a program that the scene has left behind because a stage
// holds some of its samples back. The stage may hold as many again, and a slow clock
// ever more. So the program gets twice what it lacks, and all its earlier such zeros again.
func (k *lockstep) makeUpHeldSamples() error {
	sent, taken := k.unanswered.allTaken()
	lacking := k.atSink(sent-k.forgiven) - k.sink.Count()
	if !taken || lacking <= 0 {
		return nil
	}
	k.warn(fmt.Sprintf("nodes.%s: a stage such as sfo or resample holds samples back that its program waits for; "+
		"it gets zeros to go on, which delay what it hears", k.node.Name))
	zeros := 2*lacking + k.madeUp
	k.madeUp += zeros
	return k.sink.WriteZeros(zeros)
}

// atSink turns a count of samples at the scene's rate into one at the sink's.
func (k *lockstep) atSink(samples int64) int64 {
	return mixer.IndexOf(samples, k.node.Hears.Chains.RX.Ratio)
}
