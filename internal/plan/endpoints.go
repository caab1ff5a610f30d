package plan

import (
	"errors"
	"fmt"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages"
)

// endpoint returns the config's source or sink, or else the usual type.
func (b *binder) endpoint(key, usual string) *config.Node {
	if node := b.root.Get(key); node != nil {
		return node
	}
	return &config.Node{Shape: config.Scalar, Text: usual, Place: b.root.Place}
}

// endpointEnv is env for the source or the sink. With a code for real signals
// they hold that signal, and not messages.
func (b *binder) endpointEnv(path string, ratio float64) stages.Env {
	env := b.env(path, ratio)
	if b.plan.Signal != nil {
		env.Real = true
		env.BitsPerSample = 0
	}
	return env
}

func (b *binder) bindSource() error {
	p := b.plan
	usual := "tone"
	if p.Signal != nil {
		usual = "ar1"
	}
	part, source, err := bindPart(b.endpoint("source", usual), "source", stages.Sources(), b.endpointEnv("source", 1))
	if err != nil {
		return err
	}
	if p.Code != nil && b.root.Get("source") != nil && source.File == "" {
		return part.Values.Fail("", errors.New("a code takes its messages from a file, or from the seed "+
			"if there is no source; a receive stage gives it a radio's samples"))
	}

	b.source = source
	p.Chains.Source = chain.DialSpec(source.Radio, 1)
	p.Source = Source{
		Part:      part,
		File:      source.File,
		Generated: source.Generated,
		Symbols:   source.Symbols,
		Live:      source.Live,
		Clocked:   source.Clocked,
		Addresses: source.Addresses,
		Finite:    source.Finite,
		Real:      source.Real && p.Code == nil && p.Signal == nil,
		Antennas:  max(1, source.Antennas),
		External:  source.Open == nil,
	}
	if source.Antennas > stages.MaxAntennas {
		cause := fmt.Errorf("has %d antennas; the limit is %d", source.Antennas, stages.MaxAntennas)
		return part.Values.Fail("", cause)
	}
	if source.Live { // it sets the pace, and counts what it must drop
		p.Paced = false
	}
	b.adoptRate()
	return nil
}

// soleSource returns Env.Source. A node of a scene hears a sum, which has no one source.
func (b *binder) soleSource() stages.Source {
	if b.site != (site{}) {
		return stages.Source{}
	}
	return b.source
}

func (b *binder) bindSink() error {
	p := b.plan
	if p.Source.External && (len(p.Chains.TX.Stages) > 0 || p.Stop.Given()) {
		cause := errors.New("the external program is TX, so tx stages and stop rules cannot apply")
		return p.Source.Values.Fail("", cause)
	}

	env := b.endpointEnv("sink", p.Chains.RX.Ratio)
	env.Upstream = upstream(b.passed[:b.place.wayFrom], place{ratio: p.Chains.RX.Ratio, level: p.Level})
	env.Source = b.soleSource()
	env.Antennas = p.Chains.RX.Antennas
	env.RealSignal = p.Chains.RX.Real
	part, sink, err := bindPart(b.endpoint("sink", "discard"), "sink", stages.Sinks(), env)
	if err != nil {
		return err
	}
	p.Sink = Sink{Part: part, Files: sink.Files, Discards: sink.Open == nil, Addresses: sink.Addresses}
	p.Chains.Sink = chain.DialSpec(sink.Radio, p.Chains.RX.Ratio)
	if env.Antennas > 1 && p.Code == nil && !p.Sink.Discards && !sink.Array {
		return part.Values.Fail("", fmt.Errorf("takes one antenna, and %d reach it; "+
			"a SigMF file takes several, and equalize combines them", env.Antennas))
	}
	if p.Code != nil && p.Sink.Device() {
		return part.Values.Fail("", errors.New("a code's sink gets its messages, so it must be a file; "+
			"a send stage gives a radio the samples"))
	}
	return nil
}
