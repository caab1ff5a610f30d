// Package live plays one role of a link over NATS, and controls a link that runs.
//
// A role is one goroutine with an event loop, the session. Frames go to the role's
// player, which drives a transmitter, the channel's chains or a receiver.
// Heartbeats go to the roster, which knows the other roles and the run. Control
// messages go to the controller. The files whose names begin with scene do
// the same for the processes of a scene. docs/protocol.md describes the messages.
package live

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/transport"
)

// Options says where a role finds its broker and how it speaks.
type Options struct {
	Broker transport.Options
	// Finish, once closed, makes TX, or the channel of a scene, end the run early and in good order.
	Finish <-chan struct{}
	// Notify, unless nil, gets news for the user, from any goroutine. That includes
	// each warning that the plan does not have.
	Notify func(string)
	// OmitFailures keeps from Notify the news that another role has failed, for a
	// caller that hears it from that role.
	OmitFailures bool
	// Progress, unless nil, gets the report so far, five times a second.
	Progress func(report.Report)
	// Histograms puts the latency histograms into RX's final report.
	Histograms bool
	// Supervised means that every process of a scene is being started, so that the
	// scene waits for them all before it begins.
	Supervised bool
	// Whole is needed only with a plan that is an excerpt of a scene.
	Whole *Whole

	skew time.Duration // added to this role's clock, by tests
}

// player is what differs between the roles.
type player interface {
	// topics returns those of the frames that the role reads.
	topics() []transport.Topic
	// play takes part in a run until it is over.
	play() error
	// frame handles a frame of the run.
	frame(topic transport.Topic, f *transport.Frame) error
	// tick is called with each heartbeat.
	tick() error
	// describe brings the roster's counts up to date, and adds the role's own state to its status.
	describe(own *status)
	// chains returns those that the role is running.
	chains() []*chain.Chain
	// close releases its files.
	close(failed bool) error
}

// errLeaving unwinds a role whose context has ended.
var errLeaving = errors.New("leaving the link")

// Serve plays one role until the run is over, and returns the whole link's
// report. The roles may start in any order, and one that is started again picks
// up where the run has got to.
//
// If ctx ends first, the role closes its files and leaves, the report is marked
// interrupted, and the other roles wait for a successor.
func Serve(ctx context.Context, p *plan.Plan, role roles.Role, o Options) (report.Report, error) {
	if err := p.CheckLive(); err != nil {
		return report.Report{}, err
	}
	if p.Scene != nil {
		return serveScene(ctx, p, role, o)
	}
	s := newSession(ctx, p, role, o)

	if err := checkOutputs(p, role, s.notices); err != nil {
		return report.Report{}, err
	}

	player, err := newPlayer(s, role)
	if err != nil {
		return report.Report{}, err
	}
	s.player = player

	topics := append(player.topics(), transport.Status, controlTopic(role))
	s.port.conn, err = transport.Connect(ctx, o.Broker, p.Name, s.notices.tell, topics...)
	if err != nil {
		return report.Report{}, errors.Join(err, player.close(true))
	}
	defer s.port.conn.Close()

	err = s.run()
	return s.fullReport(o.Histograms), err
}

func newPlayer(s *session, role roles.Role) (player, error) {
	switch role {
	case roles.TX:
		return newTXPlayer(s)
	case roles.Channel:
		return &channelPlayer{session: s, roster: s.roster, port: s.port}, nil
	case roles.RX:
		return newRXPlayer(s), nil
	default:
		return nil, fmt.Errorf("a link has no role %q; only a config with nodes and paths has nodes and parts", role)
	}
}
