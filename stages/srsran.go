package stages

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/stages/param"
)

var srsranAddressParam = param.Param{
	Name: "address", Kind: param.Path, Required: true, Several: MaxAntennas,
	Help: "HOST:PORT, a port on loopback, or ipc://PATH; a list has one for each antenna",
}

// srsranPorts checks the addresses under a key.
func srsranPorts(v param.Values, key string) ([]string, error) {
	var ports []string
	for _, item := range v.Each(key) {
		port, err := radio.CheckZMQAddress(item.Text)
		if err != nil {
			return nil, v.Fail(key, err)
		}
		if slices.Contains(ports, port) {
			return nil, v.Fail(key, fmt.Errorf("has %s twice; each antenna needs a port of its own", port))
		}
		ports = append(ports, port)
	}
	return ports, nil
}

var srsranSourceDef = Def[Source]{
	Name: "srsran",
	Help: "Reads what an srsRAN ZeroMQ radio transmits. The address is its tx_port.",
	Params: []param.Param{
		srsranAddressParam,
		{
			Name: "rx_port", Kind: param.Path, Several: MaxAntennas,
			Help: "The address of the srsran sink that serves the same radio. With it, a restart keeps the timing",
		},
		{
			Name: "normalize", Kind: param.Bool, Default: "false",
			Help: "Scale the first 20 ms of signal to unit power and hold that gain, for a true snr_db",
		},
	},
	New: newSRSRANSource,
}

func newSRSRANSource(v param.Values, env Env) (Source, error) {
	ports, err := srsranPorts(v, "address")
	if err != nil {
		return Source{}, err
	}
	rxPorts, err := srsranPorts(v, "rx_port")
	if err != nil {
		return Source{}, err
	}
	if slices.ContainsFunc(rxPorts, func(port string) bool { return slices.Contains(ports, port) }) {
		return Source{}, v.Fail("rx_port", errors.New("is the same as address, which is the radio's tx_port"))
	}

	open := func(session Session) (Reader, error) {
		socket := radio.ZMQ{Address: ports[0], Socket: "req", SRSRAN: true}
		if len(rxPorts) > 0 {
			socket.RXPort = rxPorts[0] // every port of a sink gives the same answer
		}
		if v.Bool("normalize") {
			socket.Level = func(reading string, decibels float64) {
				session.Note(env.Path+"."+reading, Reading{Number: decibels})
			}
		}
		if len(ports) == 1 {
			return socket.Source(host(env, session))
		}
		warnOfResumedPorts(env, session)
		return socket.SourceOfPorts(host(env, session), ports), nil
	}
	return Source{Live: true, Open: open, Antennas: len(ports), Addresses: ports}, nil
}

// warnOfResumedPorts says that nothing tells what each port had passed to the process before this one.
func warnOfResumedPorts(env Env, session Session) {
	if session.Resume {
		env.Warn(env.Path + ": this role has restarted, so srsRAN's ports may be out of step until it restarts too")
	}
}

var srsranSinkDef = Def[Sink]{
	Name:   "srsran",
	Help:   "Serves what an srsRAN ZeroMQ radio receives. The address is its rx_port.",
	Params: []param.Param{srsranAddressParam},
	New:    newSRSRANSink,
}

func newSRSRANSink(v param.Values, env Env) (Sink, error) {
	ports, err := srsranPorts(v, "address")
	if err != nil {
		return Sink{}, err
	}
	if err := checkOneEach(v, "address", env); err != nil {
		return Sink{}, err
	}

	socket := radio.ZMQ{Address: ports[0], Socket: "rep", Bind: true, SRSRAN: true}
	if len(ports) == 1 {
		return outlet(env, socket.Sink, socket.Address), nil
	}
	open := func(session Session) (Writer, error) {
		warnOfResumedPorts(env, session)
		return socket.SinkOfPorts(host(env, session), ports)
	}
	return Sink{Open: open, Array: true, Addresses: ports}, nil
}
