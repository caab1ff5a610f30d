package stages

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"time"

	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/internal/soapy"
	"github.com/iqloop/iqloop/stages/param"
)

var soapyParams = []param.Param{
	{
		Name: "device", Kind: param.Path, Required: true,
		Help: "SoapySDR's arguments, with the driver, such as driver=uhd,serial=31A",
	},
	{
		Name: "channel", Kind: param.Integer, Default: "0", Max: 255, Several: MaxAntennas,
		Help: "The radio's channel; a list has one for each antenna, and all get the same settings",
	},
	{Name: "antenna", Kind: param.Text, Help: "The antenna's name"},
	{Name: "bandwidth", Help: "Width of the analogue filter", Unit: "Hz", Min: 1, Max: 1e12},
	{Name: "gains", Kind: param.Text, Help: `Gains of named elements in dB, set after gain, such as "LNA=24,VGA=20"`},
	{Name: "clock_source", Kind: param.Text, Help: "The reference of frequency, such as external for a 10 MHz input"},
	{Name: "time_source", Kind: param.Text, Help: "The reference of time, such as external for a PPS input"},
	{Name: "settings", Kind: param.Text, Help: `The driver's own settings, such as "biastee=true"`},
	{Name: "stream", Kind: param.Text, Help: `The driver's arguments for the stream, such as "buffers=4"`},
}

func madeLive(p param.Param) param.Param {
	p.Live = true
	return p
}

var soapySourceParams = slices.Concat(soapyParams, []param.Param{madeLive(tunedTo), madeLive(rxGain)})

var soapySourceDef = Def[Source]{
	Name:   "soapy",
	Help:   "Receives with a radio through SoapySDR, at the link's rate. An overflow is counted and marked as a gap.",
	Params: soapySourceParams,
	New:    newSoapySource,
}

var soapySinkParams = slices.Concat(soapyParams, []param.Param{
	{
		Name: "frequency", Unit: "Hz", Required: true, Min: 1, Max: 1e12, Live: true,
		Help: "Centre frequency, on which you must be allowed to transmit",
	},
	{
		Name: "gain", Unit: "dB", Min: -100, Max: 200, Live: true,
		Help: "Gain; required unless gains names every element",
	},
	{
		Name: "backoff_db", Unit: "dB", Default: "12", Max: 100,
		Help: "How far below full scale a sample of power 1 is sent",
	},
	{
		Name: "lead", Kind: param.Seconds, Default: "0.01", Max: 1,
		Help: "Zeros sent first, to ride out jitter; with burst, the time until the first one",
	},
	{
		Name: "max_queue", Kind: param.Seconds, Max: 10,
		Help: "In real time, how much longer than lead samples may wait for the radio before they are dropped; " +
			"if absent 0.1 s, or less where a feedback code needs it",
	},
	{
		Name: "burst", Kind: param.Integer, Unit: "samples", Min: 1, Max: 1e12,
		Help: "Send bursts of this length, timed by the radio's clock",
	},
	{
		Name: "period", Kind: param.Seconds, Max: 3600,
		Help: "From the start of one burst to the next; back to back if absent",
	},
})

var soapySinkDef = Def[Sink]{
	Name:   "soapy",
	Help:   "Transmits with a radio through SoapySDR, at the link's rate, and ends with zeros.",
	Params: soapySinkParams,
	New:    newSoapySink,
}

func newSoapySource(v param.Values, env Env) (Source, error) {
	settings, err := soapySettings(v, env)
	if err != nil {
		return Source{}, err
	}
	open := func(session Session) (Reader, error) {
		afterSend := env.Chain != "" // in a chain, it may have to hear the start of a transmission
		return radio.ReceiveSoapy(host(env, session), panel(env, session), settings, afterSend)
	}
	return Source{
		Open:      open,
		Live:      true,
		Clocked:   true,
		Antennas:  len(settings.Channels),
		Frequency: settings.Frequency,
		Radio:     newRadio(soapySourceParams, v),
	}, nil
}

func newSoapySink(v param.Values, env Env) (Sink, error) {
	if !v.Has("gain") && v.Text("gains") == "" {
		return Sink{}, v.Fail("", errors.New("needs gain or gains"))
	}
	if err := checkOneEach(v, "channel", env); err != nil {
		return Sink{}, err
	}
	burstSeconds := v.Float("burst") / env.Rate()
	if v.Has("period") && (burstSeconds == 0 || v.Float("period") < burstSeconds) {
		return Sink{}, v.Fail("period", errors.New("needs a burst that fits into it"))
	}
	settings, err := soapySettings(v, env)
	if err != nil {
		return Sink{}, err
	}

	options := radio.Transmit{
		Scale:    float32(1 / math.Sqrt(fromDB(v.Float("backoff_db")))),
		Lead:     durationOf(v.Float("lead")),
		MaxQueue: durationOf(maxQueue(v, env)),
		Urgent:   env.Loop.Size > 0, // a feedback code's rounds have deadlines
		Samples:  int64(v.Float("burst")),
		Period:   max(v.Float("period"), burstSeconds),
	}
	open := func(session Session) (Writer, error) {
		return radio.TransmitSoapy(host(env, session), panel(env, session), settings, options)
	}
	return Sink{Open: open, Array: true, Radio: newRadio(soapySinkParams, v)}, nil
}

func durationOf(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds * float64(time.Second)))
}

// maxQueue returns that key, in seconds. Feedback is due a slot for each group after
// its round was sent. Each direction may use half of that, less a slot to air a
// packet and one until it is next looked for.
func maxQueue(v param.Values, env Env) float64 {
	const usual, slotsUnderWay = 0.1, 2

	if v.Has("max_queue") {
		return v.Float("max_queue")
	}
	if env.Loop.Size == 0 {
		return usual
	}
	spareSlots := float64(env.Loop.Groups)/2 - slotsUnderWay
	return min(usual, max(0, spareSlots*float64(env.Loop.Size)/env.Rate()-v.Float("lead")))
}

func soapySettings(v param.Values, env Env) (soapy.Settings, error) {
	settings := soapy.Settings{
		Args:        v.Text("device"),
		Rate:        env.Rate(),
		Frequency:   v.Float("frequency"),
		Bandwidth:   v.Float("bandwidth"),
		Gain:        optional(v, "gain"),
		Antenna:     v.Text("antenna"),
		ClockSource: v.Text("clock_source"),
		TimeSource:  v.Text("time_source"),
	}
	if err := soapy.CheckDriver(settings.Args); err != nil {
		return settings, v.Fail("device", err)
	}

	for _, item := range v.Each("channel") {
		channel := int(item.Number)
		if slices.Contains(settings.Channels, channel) {
			return settings, v.Fail("channel", fmt.Errorf("has %d twice; each antenna needs its own", channel))
		}
		settings.Channels = append(settings.Channels, channel)
	}

	var errDriver, errStream, errElements error
	settings.Driver, errDriver = pairs(v, "settings")
	settings.Stream, errStream = pairs(v, "stream")
	settings.Elements, errElements = gainElements(v)
	return settings, errors.Join(errDriver, errStream, errElements)
}

// pairs reads a list of KEY=VALUE.
func pairs(v param.Values, name string) (soapy.Arguments, error) {
	list := soapy.ParseArguments(v.Text(name))
	for _, pair := range list {
		if pair.Value == "" {
			cause := fmt.Errorf(`%.40q has no value; write the list as "KEY=VALUE,KEY=VALUE"`, pair.Key)
			return nil, v.Fail(name, cause)
		}
	}
	return list, nil
}

func gainElements(v param.Values) ([]soapy.Element, error) {
	list, err := pairs(v, "gains")
	var elements []soapy.Element
	for _, pair := range list {
		db, err := rxGain.Parse(pair.Value)
		if err != nil {
			return nil, v.Fail("gains", fmt.Errorf("%.40s: %w", pair.Key, err))
		}
		elements = append(elements, soapy.Element{Name: pair.Key, Gain: db.Number})
	}
	return elements, err
}

// panel lets a radio show itself among the readings, under its place in the config.
func panel(env Env, session Session) radio.Panel {
	note := func(name string, value Reading) {
		if session.Note != nil {
			session.Note(env.Path+"."+name, value)
		}
	}
	return radio.Panel{
		Board:  session.Radios,
		Number: func(name string, value float64) { note(name, Reading{Number: value}) },
		Show: func(channels []soapy.Actual) {
			for name, value := range readingsOf(channels[0]) {
				note(name, value)
			}
			if len(channels) == 1 {
				return
			}
			for _, actual := range channels {
				for name, value := range readingsOf(actual) {
					note(fmt.Sprintf("channels.%d.%s", actual.Channel, name), value)
				}
			}
		},
	}
}

// readingsOf leaves out what a radio does not tell.
func readingsOf(actual soapy.Actual) map[string]Reading {
	readings := map[string]Reading{
		"rate":         {Number: actual.Rate},
		"frequency":    {Number: actual.Frequency},
		"bandwidth":    {Number: actual.Bandwidth},
		"antenna":      {Text: actual.Antenna},
		"clock_source": {Text: actual.ClockSource},
		"time_source":  {Text: actual.TimeSource},
		"duplex":       {Text: string(actual.Duplex)},
	}
	maps.DeleteFunc(readings, func(_ string, value Reading) bool { return value == Reading{} })

	if actual.Automatic {
		readings["gain"] = Reading{Text: "automatic"}
	}
	if actual.Gain != nil {
		readings["gain"] = Reading{Number: *actual.Gain}
	}
	for _, element := range actual.Elements {
		readings["gains."+element.Name] = Reading{Number: element.Gain}
	}
	return readings
}
