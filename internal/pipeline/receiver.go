package pipeline

import (
	"errors"

	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/transport"
)

// receiver accounts for every sample, and hands those that came to the sink or
// to the code.
type receiver struct {
	*Link
	position int64 // the index of TX's that is expected next
	tally    received

	chain   *chain
	writer  stages.Writer
	decoder *decoder     // nil without a code
	symbols *[]complex64 // the scope's, or nil
	scorer  *scorer      // nil unless RX can compare samples with the source
}

// start is what a role learns when it joins a run.
type start struct {
	run      string
	realtime bool
	pause    func() error // as in stages.Session
	resume   bool         // the run is under way
	changes  []Change     // made by control so far
	message  messageFile
	tally    received // of an earlier receiver of this run
	limit    int64    // the blocks at which that one met stop.errors, or zero
	// patient means that the caller will call decoder.work while the receiver is busy.
	patient bool
}

// newReceiver opens the sink. A closed loop calls reply with each slot's feedback.
func (l *Link) newReceiver(s start, reply func(x []complex64, at int64)) (r *receiver, err error) {
	r = &receiver{Link: l, tally: s.tally, position: s.tally.Samples + s.tally.Lost}
	if r.chain, err = l.openChain("rx", s); err != nil {
		return nil, err
	}
	if l.code != nil {
		r.decoder, err = l.newDecoder(s, &r.tally, reply)
	} else if l.sink.built.Open != nil {
		if r.writer, err = l.sink.built.Open(l.session(s, l.ratios["rx"])); err != nil {
			err = l.sink.values.Fail("path", err)
		}
	}
	if err != nil {
		return nil, errors.Join(err, r.chain.close(true))
	}
	r.scorer = l.newScorer(&r.tally)
	return r, nil
}

// take consumes a frame whose span is not before r.position.
func (r *receiver) take(f *transport.Frame) error {
	from, to := f.Span()
	r.tally.Lost += from - r.position
	r.tally.Samples += to - from
	r.position = to
	x, at, err := r.chain.process(f.Samples, f.Index, f.End)
	if r.signal != nil { // the last block is padded
		x = x[:max(0, min(int64(len(x)), to-at))]
	} else if r.decoder == nil {
		keep(r.symbols, x)
	}
	if err == nil && r.scorer != nil {
		err = r.scorer.take(x, at)
	}
	clipped := 0
	switch {
	case err != nil:
	case r.decoder != nil:
		err = r.decoder.take(x, at, from, to, f.Late)
	case r.writer != nil:
		if clipped, err = r.writer.Write(x, at); err == nil && f.End && r.signal != nil {
			_, err = r.writer.Write(nil, to) // zeros for the last frames, if they were lost
		}
	}
	if r.packets != nil {
		r.tally.Lock = r.decoder.lock()
	}
	r.tally.Clipped, r.chain.clipped = r.tally.Clipped+r.chain.clipped+int64(clipped), 0
	return err
}

// limit returns the blocks at which stop.errors was met, or zero.
func (r *receiver) limit() int64 {
	if r.decoder == nil {
		return 0
	}
	return r.decoder.limit
}

// busy tells whether whole blocks are waiting to be decoded.
func (r *receiver) busy() bool { return r.decoder != nil && len(r.decoder.queue) > 0 }

func (r *receiver) close(failed bool) error {
	err := errors.Join(r.chain.close(failed), r.scorer.close())
	switch {
	case r.decoder != nil:
		return errors.Join(err, r.decoder.close(failed))
	case r.writer != nil:
		return errors.Join(err, r.writer.Close(failed))
	}
	return err
}
