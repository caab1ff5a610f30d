package stagetest

import (
	"errors"
	"fmt"
	"math"

	"github.com/iqloop/iqloop/stages"
)

// TestStage checks a type of stage in one setting.
//
// Any cut of the stream must give the same output, and the end must flush what is
// held back. The stage must carry on after lost samples, have the Effect that it
// declares, follow live changes, and allocate nothing for a frame. The case's Refused
// settings must be refused, and each number at its limits must be refused or safe.
//
// An Attached stage is opened. What Collect reads must be the stage's input, and what
// Feed supplies must show in its output. Allocations are not counted beside a peer
// that is a socket, since the peer's own cannot be told from them.
func TestStage(def stages.Def[stages.Stage], c Case) error {
	t := stageTest{subject: newSubject("stage", def, c)}
	if err := t.verifyStart(tryStage); err != nil {
		return err
	}
	rules := t.parameterRules(tryStage)

	err := t.use(func(stage stages.Stage, _ *bench) error {
		t.spare = stage
		t.effect = stages.EffectOf(stage)
		return nil
	})
	if err != nil {
		return err
	}
	if _, attached := t.spare.(stages.Attached); attached && t.Unopened {
		return verify(def.Name, rules...)
	}

	return verify(def.Name, append(rules,
		rule{broken: ErrCut, check: t.checkCuts},
		rule{broken: ErrTail, check: t.checkTail},
		rule{broken: ErrGap, check: t.checkGap},
		rule{broken: ErrMemory, check: t.checkMemory},
		rule{broken: ErrEffect, check: t.checkEffect},
		rule{broken: ErrEffect, check: t.checkScope},
		rule{broken: ErrLive, check: t.checkLive},
		rule{broken: ErrAllocation, check: t.checkAllocations},
		rule{broken: ErrDelivery, check: t.checkDelivery},
		rule{broken: ErrResume, check: t.checkResume},
		rule{broken: ErrFiles, check: t.checkFiles},
	)...)
}

// tryStage passes a short silence and a short signal through a stage. One with a
// device is only built, since other parameters may not suit the case's peers.
func tryStage(s subject[stages.Stage]) error {
	return s.use(func(stage stages.Stage, b *bench) error {
		if attached, ok := stage.(stages.Attached); ok {
			read, written := attached.Files()
			if s.Unopened || (read == "" && len(written) == 0) {
				return nil
			}
		}

		r := &runner{bench: b}
		defer func() { _ = r.close(true) }() // only the samples matter here
		if err := r.adopt(stage, false); err != nil {
			return err
		}
		const length = 100
		x := append(make([]complex64, length), inputSignal(length)...)
		if err := r.keep(x, 0, true); err != nil {
			return err
		}
		return errors.Join(checkFinite(r.out), checkFinite(r.others.kept))
	})
}

func (t stageTest) checkCuts() error {
	x := inputSignal(streamLength)
	want, err := t.run(x, whole)
	if err != nil {
		return err
	}
	for _, c := range otherCuts {
		got, err := t.run(x, c)
		if err == nil {
			err = got.equals(want)
		}
		if err != nil {
			return fmt.Errorf("with %s: %w", c.name, err)
		}
	}
	return nil
}

// checkTail counts the outputs of a Resizer. Its Ratio is only nominal, so a few too
// few may be a slow clock. A slow clock loses twice as many in twice the time, which
// a tail that stays behind does not.
func (t stageTest) checkTail() error {
	const (
		clockError = 0.02 // the most by which the true ratio may be off the nominal one
		rounding   = 2    // samples
	)
	resizer, ok := t.spare.(stages.Resizer)
	if !ok {
		return nil
	}
	once, err := t.run(inputSignal(streamLength), whole)
	if err != nil {
		return err
	}

	got, want := float64(len(once.out)), streamLength*resizer.Ratio()
	wrong := fmt.Errorf("%d samples gave %.0f, and its Ratio promises %.0f", streamLength, got, want)
	slack := clockError*want + rounding
	if got < want-slack || got > want+slack+float64(held(t.spare)) {
		return wrong
	}
	if got > want-1 {
		return nil
	}
	if t.effect.Untimed {
		return wrong
	}

	twice, err := t.run(inputSignal(2*streamLength), whole)
	if err != nil {
		return err
	}
	if math.Abs(float64(len(twice.out))-2*got) > rounding {
		return wrong
	}
	return nil
}

// held returns the most outputs that a stage says it holds back.
func held(stage stages.Stage) int {
	loaded, ok := stage.(stages.Loaded)
	if !ok {
		return 0
	}
	samples, _ := loaded.Load()
	return samples
}

func (t stageTest) checkGap() error {
	x := inputSignal(frameLength)
	return t.drive(0, func(r *runner) error {
		if err := r.pass(x, 0, whole); err != nil {
			return err
		}
		if err := r.keep(x, frameLength+someIndex, true); err != nil {
			return err
		}
		return errors.Join(checkFinite(r.out), checkFinite(r.others.kept))
	})
}

// checkMemory starts a stage in the middle of the stream, as a restarted role does,
// and sends a used one back there, as sim does. Once its Memory has passed, each must
// agree with a stage that saw the whole stream.
func (t stageTest) checkMemory() error {
	const longest = 1 << 20 // a longer memory would take too long to check
	memory := t.effect.Memory
	if _, resizes := t.spare.(stages.Resizer); resizes || memory > longest {
		return nil
	}
	if memory < 0 {
		return errors.New("it is negative")
	}

	x := inputSignal(streamLength + int(memory))
	want, err := t.run(x, whole)
	if err != nil {
		return err
	}
	fromTheMiddle := func(r *runner) error {
		r.out = nil
		if err := r.pass(x[someIndex:], someIndex, whole); err != nil {
			return err
		}
		return compare(r.out[memory:], want.out[someIndex+memory:], 0)
	}

	if err := t.drive(0, fromTheMiddle); err != nil {
		return fmt.Errorf("%d samples after a start in the middle: %w", memory, err)
	}
	if _, attached := t.spare.(stages.Attached); attached {
		return nil // sim never sends one back
	}
	return t.drive(0, func(r *runner) error {
		if err := r.pass(x, 0, whole); err != nil {
			return err
		}
		if err := fromTheMiddle(r); err != nil {
			return fmt.Errorf("%d samples after a jump back: %w", memory, err)
		}
		return nil
	})
}

func (t stageTest) checkAllocations() error {
	// A stage that works in blocks must finish some in each try.
	span := int64(4 * frameLength)
	if loaded, ok := t.spare.(stages.Loaded); ok {
		span += int64(2 * float64(held(loaded)) / loaded.Ratio())
	}

	signal, frame := inputSignal(frameLength), make([]complex64, frameLength)
	return t.drive(0, func(r *runner) error {
		if r.bench.sockets {
			return nil
		}
		var at int64
		return checkAllocations(func() error {
			for end := at + span; at < end; at += frameLength {
				copy(frame, signal)
				if _, _, err := r.step(frame, at, false); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
