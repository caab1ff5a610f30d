package pipeline

import (
	"errors"
	"fmt"
	"os"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/stages"
)

// receiver accounts for every sample, and hands those that came to the sink or
// to the code.
type receiver struct {
	*Link
	position int64 // stream index expected next
	tally    received

	chain   *chain
	writer  stages.Writer
	decoder *decoder // nil without a code
}

// start is what a receiver learns when it joins a run.
type start struct {
	run     string
	message messageFile
	tally   received // of an earlier receiver of this run
	limit   int64    // the blocks at which that one met stop.errors, or zero
	// patient means that the caller will call decoder.work while the receiver is busy.
	patient bool
}

// newReceiver opens the sink. A closed loop calls reply with each slot's feedback.
func (l *Link) newReceiver(s start, reply func(x []complex64, at int64)) (r *receiver, err error) {
	r = &receiver{Link: l, tally: s.tally, position: s.tally.Samples + s.tally.Lost}
	if r.chain, err = l.newChain("rx"); err != nil {
		return nil, err
	}
	if l.code != nil {
		r.decoder, err = l.newDecoder(s, &r.tally, reply)
	} else if l.sink.built.Open != nil {
		r.writer, err = l.sink.built.Open(stages.Session{Run: s.run, Resume: r.position})
	}
	if err != nil {
		return nil, l.sink.values.Fail("", err)
	}
	return r, nil
}

// take consumes the samples from index at, which is not before r.position.
// late marks samples that TX made without their feedback.
func (r *receiver) take(x []complex64, at int64, late bool) error {
	r.tally.Lost += at - r.position
	r.tally.Samples += int64(len(x))
	r.position = at + int64(len(x))
	r.chain.process(x, at)
	if r.decoder != nil {
		return r.decoder.take(x, at, late)
	}
	if r.writer == nil {
		return nil
	}
	clipped, err := r.writer.Write(x, at)
	r.tally.Clipped += int64(clipped)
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
	switch {
	case r.decoder != nil:
		return r.decoder.close(failed)
	case r.writer != nil:
		return r.writer.Close(failed)
	}
	return nil
}

func (l *Link) sinkTarget() outfile.Target {
	return outfile.Target{Path: l.sink.built.File, Overwrite: l.sink.built.Overwrite}
}

// CheckFiles tells whether this host can read the source and write the sink.
func (l *Link) CheckFiles() error {
	if l.source.built.File != "" {
		t, err := l.newTransmitter()
		if err != nil {
			return err
		}
		if err := t.close(); err != nil {
			return err
		}
	}
	return l.checkSink()
}

func (l *Link) checkSink() error {
	target := l.sinkTarget()
	if target.Path == "" {
		return nil
	}
	in, errIn := os.Stat(l.source.built.File)
	out, errOut := os.Stat(target.Path)
	err := target.Check()
	if errors.Join(errIn, errOut) == nil && os.SameFile(in, out) {
		err = fmt.Errorf("%s is also the source", target.Path)
	}
	if err != nil {
		return l.sink.values.Fail("path", err)
	}
	return nil
}
