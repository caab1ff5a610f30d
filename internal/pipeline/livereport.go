package pipeline

import (
	"maps"
	"time"
)

// report returns the whole link's report, as far as this role knows it.
func (s *session) report() Report {
	own := s.status()
	r := s.Link.report(s.tx.Sent, s.rx.Received, time.Duration(s.rx.Seconds*float64(time.Second)))
	if s.tx.Total > 0 {
		r.Progress = max(r.Progress, ratio(s.rx.position(), s.tx.Total))
	}
	r.Interrupted = s.tx.Interrupted || s.state == left
	if s.external() || s.state == left { // what is still on its way will never be counted
		r.Samples.Sent = max(r.Samples.Sent, s.rx.position())
		r.Samples.Lost = r.Samples.Sent - r.Samples.Received
	}
	r.Live = &Live{
		Link: s.name, Left: s.state == left, Latency: s.rx.Latency, Loop: s.tx.Loop, Lateness: s.tx.Lateness,
		PIDs: map[Role]int{}, Ignored: map[string]int{}, Changes: s.liveChanges(),
	}
	if len(r.Changes) > 0 && r.ErrorRates != nil {
		r.TheoryBLER, r.TheoryBER, r.TheoryKind = nil, 0, ""
	}
	s.peers[s.role].status = own
	for role, p := range s.peers {
		if p.PID != 0 {
			r.PIDs[role] = p.PID
		}
		r.Clipped += p.Clipped
		maps.Copy(r.Events, p.Events)
		for _, kind := range []string{"malformed", "oversized", "foreign", "stale"} {
			r.Ignored[kind] += p.Ignored[kind]
		}
	}
	s.peers[s.role].status = status{}
	return r
}

// fullReport adds the split of the latency, which takes too long for every heartbeat.
func (s *session) fullReport(withHistograms bool) Report {
	r := s.report()
	if rx, ok := s.player.(*rxPlayer); ok {
		r.Timing = rx.latencies.timing(withHistograms)
	}
	r.Stages, r.Clocks = maps.Clone(s.stages), map[Role]ClockOffset{}
	for role, p := range s.peers {
		maps.Copy(r.Stages, p.Stages)
		if !p.clock.measured.IsZero() {
			r.Clocks[role] = ClockOffset{micros(p.clock.offset), micros(p.clock.doubt())}
		}
	}
	return r
}
