package stages

import (
	"fmt"

	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/stages/param"
)

// The receive stage follows the clock of every built-in radio and socket.
var _ arrayPoller = (*radio.Inlet)(nil)

var (
	tunedTo = param.Param{Name: "frequency", Help: "Centre frequency", Unit: "Hz", Min: 1, Max: 1e12}
	rxGain  = param.Param{Name: "gain", Help: "Gain; automatic if absent", Unit: "dB", Min: -100, Max: 200}
)

// addressParam declares an address, which is required if there is no usual one.
func addressParam(usual string) param.Param {
	return param.Param{
		Name: "address", Kind: param.Path, Default: usual, Required: usual == "",
		Help: "HOST:PORT, or a port on loopback",
	}
}

func address(v param.Values) (string, error) {
	checked, err := radio.CheckAddress(v.Text("address"))
	if err != nil {
		return "", v.Fail("address", err)
	}
	return checked, nil
}

// checkOneEach refuses a sink whose key does not have an item for each antenna of the stream.
func checkOneEach(v param.Values, key string, env Env) error {
	listed := len(v.Each(key))
	antennas := max(1, env.Antennas)
	if listed == antennas {
		return nil
	}
	cause := fmt.Errorf("needs one for each antenna: it has %d, and the stream has %d here", listed, antennas)
	return v.Fail(key, cause)
}

// host tells a connection what it needs of the link. Its events are counted under
// its place in the config.
func host(env Env, session Session) radio.Host {
	return radio.Host{
		Name:     env.Path,
		Rate:     session.Rate,
		Realtime: session.Realtime,
		Warn:     env.Warn,
		Pause:    session.Pause,
		Count:    func(event string, n int64) { session.Count(env.Path+"."+event, n) },
	}
}

// inlet makes a source of a connection. It brings its own pace.
func inlet(env Env, open func(radio.Host) (*radio.Inlet, error)) Source {
	return Source{
		Live: true,
		Open: func(session Session) (Reader, error) { return open(host(env, session)) },
	}
}

// outlet makes a sink of a connection, which listens at these addresses, if any.
func outlet(env Env, open func(radio.Host) (*radio.Outlet, error), addresses ...string) Sink {
	return Sink{
		Open:      func(session Session) (Writer, error) { return open(host(env, session)) },
		Addresses: addresses,
	}
}
