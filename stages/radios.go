package stages

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/internal/soapy"
	"github.com/iqloop/iqloop/stages/param"
)

func host(env Env, s Session) radio.Host {
	return radio.Host{
		Name: env.Path, Rate: s.Rate, Realtime: s.Realtime, Warn: env.Warn, Pause: s.Pause,
		Count: func(event string, n int64) { s.Count(env.Path+"."+event, n) },
	}
}

// inlet is a source that brings its own pace.
func inlet(env Env, open func(radio.Host) (*radio.Inlet, error)) Source {
	return Source{Live: true, Open: func(s Session) (Reader, error) { return open(host(env, s)) }}
}

func outlet(env Env, open func(radio.Host) (*radio.Outlet, error)) Sink {
	return Sink{Open: func(s Session) (Writer, error) { return open(host(env, s)) }}
}

func addressParam(usual string) param.Param {
	return param.Param{Name: "address", Kind: param.Path, Help: "HOST:PORT, or a port on loopback", Default: usual, Required: usual == ""}
}

func address(v param.Values) (string, error) {
	checked, err := radio.CheckAddress(v.Text("address"))
	if err != nil {
		return "", v.Fail("address", err)
	}
	return checked, nil
}

func optional(v param.Values, name string) *float64 {
	if !v.Has(name) {
		return nil
	}
	return new(v.Float(name))
}

var (
	tunedTo = param.Param{Name: "frequency", Help: "Centre frequency", Unit: "Hz", Min: 1, Max: 1e12}
	rxGain  = param.Param{Name: "gain", Help: "Gain; automatic if absent", Unit: "dB", Min: -100, Max: 200}
)

var rtlSourceDef = Def[Source]{
	Name: "rtl-tcp",
	Help: "Reads from an rtl_tcp server, at the link's rate.",
	Params: []param.Param{
		addressParam("127.0.0.1:1234"), tunedTo, rxGain,
		{Name: "ppm", Kind: param.Integer, Help: "Correction of the dongle's crystal", Unit: "ppm", Default: "0", Min: -1000, Max: 1000},
		{Name: "bias_tee", Kind: param.Bool, Help: "Power the antenna socket", Default: "false"},
	},
	New: func(v param.Values, env Env) (Source, error) {
		where, err := address(v)
		if !radio.ValidRTLRate(env.Rate()) {
			err = v.Fail("", fmt.Errorf("cannot sample at %s S/s; its rates are 225,001 to 300,000 and 900,001 to 3,200,000", param.Format(env.Rate())))
		} else if v.Float("frequency") > math.MaxUint32 {
			err = v.Fail("frequency", errors.New("is beyond the 4.29 GHz that the protocol can carry"))
		}
		s := inlet(env, func(h radio.Host) (*radio.Inlet, error) {
			return radio.DialRTL(h, where, radio.Tuning{Frequency: v.Float("frequency"), Gain: optional(v, "gain"), PPM: v.Int("ppm"), BiasTee: v.Bool("bias_tee")})
		})
		s.Frequency = v.Float("frequency")
		return s, err
	},
}

var rtlSinkDef = Def[Sink]{
	Name:   "rtl-tcp",
	Help:   "Plays an rtl_tcp server, so that any SDR program can listen. Samples are 8 bits with a full scale of 1, and tuning commands are ignored.",
	Params: []param.Param{addressParam("127.0.0.1:1234")},
	New: func(v param.Values, env Env) (Sink, error) {
		where, err := address(v)
		return outlet(env, func(h radio.Host) (*radio.Outlet, error) { return radio.ServeRTL(h, where) }), err
	},
}

func zmqParams(bind string, sockets ...string) []param.Param {
	return []param.Param{
		addressParam(""),
		{Name: "socket", Kind: param.Text, Help: "The type of our socket", Default: sockets[0], Choices: sockets},
		{Name: "bind", Kind: param.Bool, Help: "Listen at the address, in place of connecting to it", Default: bind},
		{Name: "tags", Kind: param.Bool, Help: "As the block's Pass Tags. Tags themselves are dropped", Default: "false"},
		{Name: "key", Kind: param.Text, Help: "As the PUB or SUB block's Filter Key"},
	}
}

func zmqOf(v param.Values) (radio.ZMQ, error) {
	where, err := address(v)
	z := radio.ZMQ{Address: where, Socket: v.Text("socket"), Bind: v.Bool("bind"), Tags: v.Bool("tags"), Key: v.Text("key")}
	if z.Key != "" && z.Socket != "pub" && z.Socket != "sub" {
		err = v.Fail("key", errors.New("only pub and sub have a key"))
	}
	return z, err
}

var zmqSourceDef = Def[Source]{
	Name:   "zmq",
	Help:   "Reads complex samples from a GNU Radio ZeroMQ sink: pull from PUSH, sub from PUB, or req from REP.",
	Params: zmqParams("false", "pull", "sub", "req"),
	New: func(v param.Values, env Env) (Source, error) {
		z, err := zmqOf(v)
		return inlet(env, z.Source), err
	},
}

var zmqSinkDef = Def[Sink]{
	Name:   "zmq",
	Help:   "Writes complex samples to a GNU Radio ZeroMQ source: push to PULL, pub to SUB, or rep to REQ.",
	Params: zmqParams("true", "push", "pub", "rep"),
	New: func(v param.Values, env Env) (Sink, error) {
		z, err := zmqOf(v)
		return outlet(env, z.Sink), err
	},
}

var srsranSourceDef = Def[Source]{
	Name:   "srsran",
	Help:   "Reads what an srsRAN ZeroMQ radio transmits. The address is its tx_port.",
	Params: []param.Param{addressParam("")},
	New: func(v param.Values, env Env) (Source, error) {
		where, err := address(v)
		return inlet(env, radio.ZMQ{Address: where, Socket: "req", SRSRAN: true}.Source), err
	},
}

var srsranSinkDef = Def[Sink]{
	Name:   "srsran",
	Help:   "Serves what an srsRAN ZeroMQ radio receives. The address is its rx_port.",
	Params: []param.Param{addressParam("")},
	New: func(v param.Values, env Env) (Sink, error) {
		where, err := address(v)
		return outlet(env, radio.ZMQ{Address: where, Socket: "rep", Bind: true, SRSRAN: true}.Sink), err
	},
}

var soapyParams = []param.Param{
	{Name: "device", Kind: param.Path, Help: "SoapySDR's arguments, with the driver, such as driver=uhd,serial=31A", Required: true},
	{Name: "channel", Kind: param.Integer, Help: "The radio's channel", Default: "0", Max: 255},
	{Name: "antenna", Kind: param.Text, Help: "The antenna's name"},
	{Name: "bandwidth", Help: "Width of the analogue filter", Unit: "Hz", Min: 1, Max: 1e12},
}

func soapySettings(v param.Values, env Env) (soapy.Settings, error) {
	s := soapy.Settings{
		Args: v.Text("device"), Channel: v.Int("channel"), Rate: env.Rate(), Frequency: v.Float("frequency"),
		Bandwidth: v.Float("bandwidth"), Gain: optional(v, "gain"), Antenna: v.Text("antenna"),
	}
	if !strings.Contains(","+strings.ReplaceAll(s.Args, " ", ""), ",driver=") {
		return s, v.Fail("device", errors.New(`must name a driver, as in "driver=hackrf"; otherwise SoapySDR would probe the network and take any radio`))
	}
	return s, nil
}

var soapySourceDef = Def[Source]{
	Name:   "soapy",
	Help:   "Receives with a radio through SoapySDR, at the link's rate. An overflow is counted and marked as a gap.",
	Params: slices.Concat(soapyParams, []param.Param{tunedTo, rxGain}),
	New: func(v param.Values, env Env) (Source, error) {
		settings, err := soapySettings(v, env)
		s := inlet(env, func(h radio.Host) (*radio.Inlet, error) { return radio.ReceiveSoapy(h, settings) })
		s.Frequency = settings.Frequency
		return s, err
	},
}

var soapySinkDef = Def[Sink]{
	Name: "soapy",
	Help: "Transmits with a radio through SoapySDR, at the link's rate, and ends with zeros.",
	Params: slices.Concat(soapyParams, []param.Param{
		{Name: "frequency", Help: "Centre frequency, on which you must be allowed to transmit", Unit: "Hz", Required: true, Min: 1, Max: 1e12},
		{Name: "gain", Help: "Gain", Unit: "dB", Required: true, Min: -100, Max: 200},
		{Name: "backoff_db", Help: "How far below full scale a sample of power 1 is sent", Unit: "dB", Default: "12", Max: 100},
		{Name: "lead", Kind: param.Seconds, Help: "Zeros sent first, to ride out jitter; with burst, the time until the first one", Default: "0.01", Max: 1},
		{Name: "burst", Kind: param.Integer, Help: "Send bursts of this length, timed by the radio's clock", Unit: "samples", Min: 1, Max: 1e12},
		{Name: "period", Kind: param.Seconds, Help: "From the start of one burst to the next; back to back if absent", Max: 3600},
	}),
	New: func(v param.Values, env Env) (Sink, error) {
		settings, err := soapySettings(v, env)
		length := v.Float("burst") / env.Rate()
		if v.Has("period") && (length == 0 || v.Float("period") < length) {
			err = v.Fail("period", errors.New("needs a burst that fits into it"))
		}
		bursts := radio.Bursts{
			Scale: float32(1 / math.Sqrt(fromDB(v.Float("backoff_db")))), Lead: v.Float("lead"),
			Samples: int64(v.Float("burst")), Period: max(v.Float("period"), length),
		}
		return outlet(env, func(h radio.Host) (*radio.Outlet, error) { return radio.TransmitSoapy(h, settings, bursts) }), err
	},
}
