package stagetest

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqloop/iqloop/stages"
)

// runner drives one stage as a chain does, and keeps what comes out.
type runner struct {
	stage    stages.Stage
	attached stages.Attached // the stage, if it is one
	isOpen   bool
	bench    *bench
	others   otherAntennas

	out     []complex64
	next    int64 // the index after the last input
	nextOut int64 // the index after the last output
}

// adopt makes stage the one that runs, and opens it if it is Attached.
func (r *runner) adopt(stage stages.Stage, resume bool) error {
	r.stage = stage
	r.attached, r.isOpen = stage.(stages.Attached)
	if !r.isOpen {
		return nil
	}
	if err := r.attached.Open(r.bench.session(resume)); err != nil {
		return refusal{cause: err}
	}
	return nil
}

func (r *runner) close(failed bool) error {
	if !r.isOpen {
		return nil
	}
	r.isOpen = false
	return r.attached.Close(failed)
}

// written returns the files that the stage writes.
func (r *runner) written() []stages.Output {
	if r.attached == nil {
		return nil
	}
	_, files := r.attached.Files()
	return files
}

// step passes one frame, which it may change.
func (r *runner) step(x []complex64, at int64, end bool) (y []complex64, yAt int64, err error) {
	if r.bench != nil && r.bench.Antennas > 1 {
		y, yAt, err = r.others.mix(r.stage, r.bench.Antennas, x, at, end)
	} else {
		y, yAt = process(r.stage, x, at, end)
	}
	if err == nil && r.attached != nil {
		_, err = r.attached.Status()
	}
	return y, yAt, err
}

// process passes a frame of one antenna through a stage.
func process(stage stages.Stage, x []complex64, at int64, end bool) (y []complex64, yAt int64) {
	stage.Process(x, at)
	if resizer, ok := stage.(stages.Resizer); ok {
		return resizer.Output(end)
	}
	return x, at
}

// keep passes one frame and keeps its output. Without a jump in the input, each
// output must follow the one before.
func (r *runner) keep(x []complex64, at int64, end bool) error {
	if at != r.next {
		r.nextOut = -1
	}
	y, yAt, err := r.step(x, at, end)
	r.next = at + int64(len(x))
	if err != nil || len(y) == 0 {
		return err
	}

	if len(r.out) > 0 && r.nextOut >= 0 && yAt != r.nextOut && !stages.EffectOf(r.stage).Untimed {
		return fmt.Errorf("an output has the index %d in place of %d", yAt, r.nextOut)
	}
	r.out = append(r.out, y...)
	r.others.keep()
	r.nextOut = yAt + int64(len(y))
	return nil
}

// pass sends a copy of x through the stage, from index at.
func (r *runner) pass(x []complex64, at int64, c cut) error {
	deadline := time.Now().Add(r.bench.Patience)
	for offset, frame := range c.frames(slices.Clone(x)) {
		if err := r.keep(frame, at+offset, false); err != nil {
			return err
		}
		if r.attached != nil && time.Now().After(deadline) {
			return errors.New("it waits for its device for longer than the case's Patience")
		}
	}
	return nil
}

// finish ends the stream, and closes the stage.
func (r *runner) finish() error {
	if err := r.keep(nil, r.next, true); err != nil {
		return err
	}

	// What is fed through a socket may still be on its way.
	deadline := time.Now().Add(r.bench.Patience)
	for r.awaitsFeed() && time.Now().Before(deadline) {
		time.Sleep(time.Millisecond)
		if err := r.keep(nil, r.next, true); err != nil {
			return err
		}
	}
	return r.close(false)
}

func (r *runner) awaitsFeed() bool {
	fed := r.bench.Feed != "" && r.bench.sockets
	return fed && stages.EffectOf(r.stage).Untimed && int64(len(r.out)) < min(r.next, streamLength)
}

// result is all that came of a stream.
type result struct {
	out      []complex64
	others   []complex64 // of the further antennas
	delivery delivery
}

func (r result) equals(other result) error {
	if err := compare(r.out, other.out, 0); err != nil {
		return err
	}
	if err := compare(r.others, other.others, 0); err != nil {
		return fmt.Errorf("in the further antennas: %w", err)
	}
	return r.delivery.equals(other.delivery)
}

// stageTest holds a stage under test, and what it says of itself.
type stageTest struct {
	subject[stages.Stage]
	spare  stages.Stage // is asked, and never run
	effect stages.Effect
}

// drive builds and opens the stage, and lets script pass count samples through it.
func (t stageTest) drive(count int, script func(*runner) error) error {
	return t.use(func(stage stages.Stage, b *bench) error {
		r := &runner{bench: b}
		defer func() { _ = r.close(true) }() // script closes it wherever the outcome matters

		if err := r.adopt(stage, false); err != nil {
			return err
		}
		if err := b.listen(count); err != nil {
			return err
		}
		return script(r)
	})
}

// record is drive, followed by the end of the stream.
func (t stageTest) record(count int, script func(*runner) error) (result, error) {
	var got result
	err := t.drive(count, func(r *runner) (err error) {
		if err := script(r); err != nil {
			return err
		}
		if err := r.finish(); err != nil {
			return err
		}
		got.out, got.others = r.out, r.others.kept
		got.delivery, err = r.bench.delivered(r.written(), count)
		return err
	})
	return got, err
}

// run passes the whole stream x through a new stage.
func (t stageTest) run(x []complex64, c cut) (result, error) {
	return t.record(len(x), func(r *runner) error { return r.pass(x, 0, c) })
}
