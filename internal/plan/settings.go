package plan

import (
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// configVersion is the version of the config format.
const configVersion = 1

// MaxCount keeps sample and block counts exact in float64 and in JSON.
const MaxCount = 1e15

// SettingKeys declares the single values at the top of a config.
func SettingKeys() []param.Param {
	return []param.Param{
		{Name: "version", Kind: param.Integer, Default: "1", Min: 1, Max: 1e6, Help: "Version of the config format"},
		{
			Name: "link", Kind: param.Text, Default: "default",
			Help: "Name that keeps links apart on one broker: letters, digits, - and _",
		},
		{Name: "seed", Kind: param.Integer, Default: "1", Max: 1 << 53, Help: "Fixes all messages and noise"},
		{
			Name: "rate", Unit: "S/s", Default: "1e6", Min: 1, Max: 1e12,
			Help: "Sample rate; a recording as the source brings its own",
		},
		{Name: "frequency", Unit: "Hz", Max: 1e15, Help: "Centre frequency, for the metadata of recordings"},
		{
			Name: "frame", Kind: param.Integer, Default: "1024", Min: 1, Max: transport.MaxSamples,
			Help: "Samples in a frame; long codes choose their own, " +
				"and with a modem it is the payload symbols, 4096 if absent",
		},
		{
			Name: "wire", Kind: param.Text, Default: "cf32", Choices: []string{"cf32", "ci16"},
			Help: "Sample format in frames",
		},
		{
			Name: "clock", Kind: param.Text, Default: "free", Choices: []string{"free", "realtime"},
			Help: "free runs as fast as it can and waits for RX; realtime paces at rate and drops what cannot keep up",
		},
		{
			Name: "max_queue", Kind: param.Seconds, Default: "0.25", Min: 0.001, Max: 10,
			Help: "With realtime, the most signal that may wait, at TX or on its way to RX",
		},
		{
			Name: "tail", Kind: param.Bool,
			Help: "Send zeros after the source's samples, until delays and filters have given up all that they hold",
		},
		{
			Name: "groups", Kind: param.Integer, Min: 1, Max: 4096,
			Help: "Groups of blocks in flight in a closed loop; if absent, enough to give feedback 50 ms",
		},
	}
}

// StopKeys declares the keys of stop. The first that is reached ends the run.
func StopKeys() []param.Param {
	return []param.Param{
		{Name: "samples", Kind: param.Integer, Min: 1, Max: MaxCount, Help: "Samples to send"},
		{
			Name: "duration", Kind: param.Seconds, Min: 1e-9, Max: 1e9,
			Help: "Signal time to send: samples over rate, with either clock",
		},
		{Name: "blocks", Kind: param.Integer, Min: 1, Max: MaxCount / 1e3, Help: "Blocks to count"},
		{
			Name: "errors", Kind: param.Integer, Min: 1, Max: MaxCount,
			Help: "Block errors to wait for; with importance sampling, effective errors",
		},
	}
}

func (b *binder) bindSettings() error {
	// A newer config may have keys that are unknown here, so its version is the better news.
	if version := b.root.Get("version"); version != nil {
		if number, err := param.ParseNumber(version.Text); err == nil && number > configVersion {
			cause := fmt.Errorf("this iqloop reads configs up to version %d; upgrade it", configVersion)
			return version.Fail("version", cause)
		}
	}

	if b.isScene() && b.plan.Scene == nil {
		return b.root.Fail("", errors.New("this is a scene, and only a link can be trained or shared among workers"))
	}

	sections := append(chain.Names(), "stop", "code", "source", "sink", "modem", "scenario", "train", importanceKey)
	keys := SettingKeys()
	if b.plan.Scene != nil {
		keys = append(keys, SceneKeys()...)
	}
	v, err := b.root.Bind("", keys, append(sections, nodesKey, pathsKey)...)
	if err != nil {
		return err
	}
	if err := transport.CheckName(v.Text("link")); err != nil {
		return v.Fail("link", err)
	}
	realtime := v.Text("clock") == "realtime"
	b.plan.Settings = Settings{
		Name:      v.Text("link"),
		Seed:      uint64(v.Float("seed")),
		Rate:      v.Float("rate"),
		RateKnown: true,
		Realtime:  realtime,
		Paced:     realtime,
		MaxQueue:  time.Duration(v.Float("max_queue") * float64(time.Second)),
		Values:    v,
	}
	if v.Text("wire") == "ci16" {
		b.plan.Wire = dsp.CI16
	}
	return b.bindStop()
}

func (b *binder) bindStop() error {
	section := b.root.Get("stop")
	if section == nil {
		return nil
	}
	v, err := section.Bind("stop", StopKeys())
	b.plan.Stop = Stop{
		Samples:  int64(v.Float("samples")),
		Blocks:   int64(v.Float("blocks")),
		Errors:   int64(v.Float("errors")),
		Duration: v.Float("duration"),
		Values:   v,
	}
	return err
}

// chooseFrame sets the frame size, unless the config states one.
func (b *binder) chooseFrame(samples int) {
	if !b.plan.Values.Given("frame") {
		b.plan.Values.ByName["frame"] = param.Value{Number: float64(samples)}
	}
}
