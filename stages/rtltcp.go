package stages

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/stages/param"
)

var rtlSourceDef = Def[Source]{
	Name: "rtl-tcp",
	Help: "Reads from an rtl_tcp server, at the link's rate.",
	Params: []param.Param{
		addressParam("127.0.0.1:1234"), tunedTo, rxGain,
		{
			Name: "ppm", Kind: param.Integer, Unit: "ppm", Default: "0", Min: -1000, Max: 1000,
			Help: "Correction of the dongle's crystal",
		},
		{Name: "bias_tee", Kind: param.Bool, Help: "Power the antenna socket", Default: "false"},
		{
			Name: "settle", Kind: param.Seconds, Default: "250ms", Max: 10,
			Help: "Time for the server to tune. Its samples are dropped until then, and for one buffer more; " +
				"0 keeps them all",
		},
	},
	New: newRTLSource,
}

func newRTLSource(v param.Values, env Env) (Source, error) {
	if !radio.ValidRTLRate(env.Rate()) {
		return Source{}, v.Fail("", fmt.Errorf(
			"cannot sample at %s S/s; its rates are 225,001 to 300,000 and 900,001 to 3,200,000",
			param.Format(env.Rate())))
	}
	if v.Float("frequency") > math.MaxUint32 {
		return Source{}, v.Fail("frequency", errors.New("is beyond the 4.29 GHz that the protocol can carry"))
	}
	where, err := address(v)
	if err != nil {
		return Source{}, err
	}

	tuning := radio.Tuning{
		Frequency: v.Float("frequency"),
		Gain:      optional(v, "gain"),
		PPM:       v.Int("ppm"),
		BiasTee:   v.Bool("bias_tee"),
		Settle:    time.Duration(v.Float("settle") * float64(time.Second)),
	}
	open := func(session Session) (Reader, error) { return radio.DialRTL(host(env, session), where, tuning), nil }
	return Source{Live: true, Clocked: true, Addresses: []string{where}, Frequency: tuning.Frequency, Open: open}, nil
}

var rtlSinkDef = Def[Sink]{
	Name: "rtl-tcp",
	Help: "Plays an rtl_tcp server, so that any SDR program can listen. Samples are 8 bits with a full scale of 1, " +
		"and tuning commands are ignored.",
	Params: []param.Param{addressParam("127.0.0.1:1234")},
	New: func(v param.Values, env Env) (Sink, error) {
		where, err := address(v)
		if err != nil {
			return Sink{}, err
		}
		serve := func(h radio.Host) (*radio.Outlet, error) { return radio.ServeRTL(h, where) }
		return outlet(env, serve, where), nil
	},
}
