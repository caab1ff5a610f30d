package pipeline

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// signalRatio returns the rate that enters the tx chain over that of the source.
func (l *Link) signalRatio() float64 {
	if l.signal == nil {
		return 1
	}
	return l.signal.built.Signal.Ratio
}

// bindSignal puts a code for real signals round the chains, as two stages. The
// link then counts the source's samples, as any link without messages does.
func (l *Link) bindSignal() error {
	if l.signal == nil {
		return nil
	}
	code, ratio := l.signal.built.Signal, l.signalRatio()
	if l.source.built.Statistics == nil {
		return l.source.values.Fail("", fmt.Errorf("%s carries a real signal, from ar1 or a file", l.signal.def.Name))
	} else if l.conditions.Forward.Delay > 0 || math.Abs(l.ratios["rx"]/ratio-1) > 1e-9 {
		return l.signal.values.Fail("", errors.New("needs its samples where it put them, without a delay or another rate"))
	}
	encoder, decoder, fingerprint, err := code.Design(l.conditions, l.source.built.Statistics)
	if err != nil {
		return err
	}
	stage := func(chain string, ratio float64, build func() stages.Stage) object[stages.Stage] {
		def := stages.Def[stages.Stage]{Name: l.signal.def.Name, New: func(param.Values, stages.Env) (stages.Stage, error) { return build(), nil }}
		path := chain + "." + def.Name
		return object[stages.Stage]{def, param.Values{Path: path, Place: l.signal.values.Place}, l.env(path), build(), ratio}
	}
	l.chains["tx"] = slices.Insert(l.chains["tx"], 0, stage("tx", 1, encoder))
	l.chains["rx"] = append(l.chains["rx"], stage("rx", ratio, decoder))
	l.ratios["rx"], l.design.Fingerprint = 1, fingerprint
	return nil
}
