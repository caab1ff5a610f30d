package stages

import (
	"errors"

	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/stages/param"
)

var zmqAddressParam = param.Param{
	Name: "address", Kind: param.Path, Required: true,
	Help: "HOST:PORT, a port on loopback, or ipc://PATH",
}

// zmqAddress checks the address under a key.
func zmqAddress(v param.Values, key string) (string, error) {
	checked, err := radio.CheckZMQAddress(v.Text(key))
	if err != nil {
		return "", v.Fail(key, err)
	}
	return checked, nil
}

// zmqParams declares a socket. The first of the sockets is the usual one.
func zmqParams(bind string, sockets ...string) []param.Param {
	return []param.Param{
		zmqAddressParam,
		{Name: "socket", Kind: param.Text, Help: "The type of our socket", Default: sockets[0], Choices: sockets},
		{Name: "bind", Kind: param.Bool, Help: "Listen at the address, in place of connecting to it", Default: bind},
		{
			Name: "tags", Kind: param.Bool, Default: "false",
			Help: "As the block's Pass Tags. Tags themselves are dropped",
		},
		{Name: "key", Kind: param.Text, Help: "As the PUB or SUB block's Filter Key"},
	}
}

func zmqOf(v param.Values) (radio.ZMQ, error) {
	socket := radio.ZMQ{Socket: v.Text("socket"), Bind: v.Bool("bind"), Tags: v.Bool("tags"), Key: v.Text("key")}
	if socket.Key != "" && socket.Socket != "pub" && socket.Socket != "sub" {
		return socket, v.Fail("key", errors.New("only pub and sub have a key"))
	}
	where, err := zmqAddress(v, "address")
	socket.Address = where
	return socket, err
}

var zmqSourceDef = Def[Source]{
	Name:   "zmq",
	Help:   "Reads complex samples from a GNU Radio ZeroMQ sink: pull from PUSH, sub from PUB, or req from REP.",
	Params: zmqParams("false", "pull", "sub", "req"),
	New: func(v param.Values, env Env) (Source, error) {
		socket, err := zmqOf(v)
		if err != nil {
			return Source{}, err
		}
		source := inlet(env, socket.Source)
		source.Clocked = socket.Socket == "sub" // a publisher waits for nobody
		if socket.Bind || socket.Socket != "sub" {
			source.Addresses = []string{socket.Address}
		}
		return source, nil
	},
}

var zmqSinkDef = Def[Sink]{
	Name:   "zmq",
	Help:   "Writes complex samples to a GNU Radio ZeroMQ source: push to PULL, pub to SUB, or rep to REQ.",
	Params: zmqParams("true", "push", "pub", "rep"),
	New: func(v param.Values, env Env) (Sink, error) {
		socket, err := zmqOf(v)
		if err != nil {
			return Sink{}, err
		}
		if socket.Bind {
			return outlet(env, socket.Sink, socket.Address), nil
		}
		return outlet(env, socket.Sink), nil
	},
}
