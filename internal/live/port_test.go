package live

import (
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/hub"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/transport"
)

// Memory that is used for the first time costs a page fault, which shows in the tail of the latency.
func TestTheChannelAllocatesNothingForAFrame(t *testing.T) {
	broker, err := hub.Start()
	check.OK(t, err)
	defer broker.Close()

	link := plantest.Plan(t, "latency")
	s := newSession(t.Context(), link, roles.Channel, Options{})
	s.player, err = newPlayer(s, roles.Channel)
	check.OK(t, err)
	s.port.conn, err = transport.Connect(t.Context(), transport.Options{URL: broker.URL()}, link.Name, nil)
	check.OK(t, err)
	defer s.port.conn.Close()
	s.roster.enter("run")

	f := &transport.Frame{Samples: make([]complex64, link.Layout.SlotSize)}
	allocations := testing.AllocsPerRun(200, func() {
		f.Times = f.Times[:0]
		err = s.player.frame(transport.ForwardIn, f)
		f.Index += link.Layout.SlotSize
	})
	check.OK(t, err)
	check.Equal(t, "samples passed on", s.status().Position, f.Index)
	check.Equal(t, "allocations", allocations, 0)
}
