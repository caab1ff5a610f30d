package pipeline

import (
	"fmt"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// configVersion is the version of the config format.
const configVersion = 1

// maxCount keeps sample and block counts exact in float64 and in JSON.
const maxCount = 1e15

// Settings declares the single values at the top of a config.
func Settings() []param.Param {
	return []param.Param{
		{Name: "version", Kind: param.Integer, Help: "Version of the config format", Default: "1", Min: 1, Max: 1e6},
		{Name: "link", Kind: param.Text, Help: "Name that keeps links apart on one broker: letters, digits, - and _", Default: "default"},
		{Name: "seed", Kind: param.Integer, Help: "Fixes all messages and noise", Default: "1", Max: 1 << 53},
		{Name: "rate", Help: "Sample rate; a recording as the source brings its own", Unit: "S/s", Default: "1e6", Min: 1, Max: 1e12},
		{Name: "frequency", Help: "Centre frequency, for the metadata of recordings", Unit: "Hz", Max: 1e15},
		{Name: "frame", Kind: param.Integer, Help: "Samples in a frame; long codes choose their own, and with a modem it is the payload symbols, 4096 if absent", Default: "1024", Min: 1, Max: transport.MaxSamples},
		{Name: "wire", Kind: param.Text, Help: "Sample format in frames", Default: "cf32", Choices: []string{"cf32", "ci16"}},
		{
			Name: "clock", Kind: param.Text, Default: "free", Choices: []string{"free", "realtime"},
			Help: "free runs as fast as it can and waits for RX; realtime paces at rate and drops what cannot keep up",
		},
		{
			Name: "max_queue", Kind: param.Seconds, Default: "0.25", Min: 0.001, Max: 10,
			Help: "With realtime, the most signal that may wait, at TX or on its way to RX",
		},
		{
			Name: "groups", Kind: param.Integer, Min: 1, Max: 4096,
			Help: "Groups of blocks in flight in a closed loop; if absent, enough to give feedback 50 ms",
		},
	}
}

// StopRules declares the keys of stop. The first that is reached ends the run.
func StopRules() []param.Param {
	return []param.Param{
		{Name: "samples", Kind: param.Integer, Help: "Samples to send", Min: 1, Max: maxCount},
		{Name: "duration", Kind: param.Seconds, Help: "Signal time to send: samples over rate, with either clock", Min: 1e-9, Max: 1e9},
		{Name: "blocks", Kind: param.Integer, Help: "Blocks to count", Min: 1, Max: maxCount / 1e3},
		{Name: "errors", Kind: param.Integer, Help: "Block errors to wait for", Min: 1, Max: maxCount},
	}
}

var chainNames = []string{"tx", "channel", "rx", "feedback"}

func (l *Link) bindSettings() (err error) {
	root := l.config.root
	if version := root.Get("version"); version != nil {
		if v, err := param.ParseNumber(version.Text); err == nil && v > configVersion {
			return version.Fail("version", fmt.Errorf("this iqloop reads configs up to version %d; upgrade it", configVersion))
		}
	}
	v, err := root.Bind("", Settings(), append([]string{"stop", "code", "source", "sink", "modem", "scenario", "train"}, chainNames...)...)
	if err != nil {
		return err
	}
	l.settings, l.name, l.seed, l.rate = v, v.Text("link"), uint64(v.Float("seed")), v.Float("rate")
	l.realtime = v.Text("clock") == "realtime"
	l.paced = l.realtime
	l.maxQueue = time.Duration(v.Float("max_queue") * float64(time.Second))
	if v.Text("wire") == "ci16" {
		l.wire = dsp.CI16
	}
	if err := transport.CheckName(l.name); err != nil {
		return v.Fail("link", err)
	}
	if stop := root.Get("stop"); stop != nil {
		l.stop, err = stop.Bind("stop", StopRules())
	}
	return err
}
