package stagetest

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages"
)

// checkScope changes some components of the input, and wants the output to change only
// where the stage's Scope allows.
func (t stageTest) checkScope() error {
	const (
		stride   = 7 // components from one that is changed to the next; odd, so that I and Q take turns
		rounding = 1e-5
	)
	if t.effect.Scope == stages.UnknownScope {
		return nil
	}
	plain, err := t.run(inputSignal(streamLength), whole)
	if err != nil {
		return err
	}
	x := inputSignal(streamLength)
	for i := 0; i < 2*len(x); i += stride {
		dsp.Components(x)[i] *= -3
	}
	changed, err := t.run(x, whole)
	if err != nil {
		return err
	}
	if len(plain.out) != len(x) || len(changed.out) != len(x) {
		return fmt.Errorf("it states a Scope, but gives %d samples for %d", len(changed.out), len(x))
	}

	after := dsp.Components(changed.out)
	for i, before := range dsp.Components(plain.out) {
		partner := i ^ 1 // the other component of the same sample
		if i%stride == 0 || t.effect.Scope == stages.OwnSample && partner%stride == 0 {
			continue
		}
		if math.Abs(float64(after[i]-before)) > rounding*(1+math.Abs(float64(before))) {
			return fmt.Errorf("sample %d depends on inputs outside the Scope that the stage states", i/2)
		}
	}
	return nil
}
