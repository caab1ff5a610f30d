package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// adoptRate takes the rate and frequency of a recording, unless the config
// states its own. A recording that gives no rate leaves it unknown: a default
// would silently put every frequency and delay in the wrong place.
func (l *Link) adoptRate() {
	source := l.source.built
	l.frequency = cmp.Or(l.settings.Float("frequency"), source.Frequency)
	switch stated := l.settings.Given("rate"); {
	case stated && source.Rate != 0 && source.Rate != l.rate:
		l.warn(fmt.Sprintf("%s says that its rate is %s, but the config's %s is used", source.File, param.Format(source.Rate), param.Format(l.rate)))
	case !stated && source.Rate != 0:
		l.rate = source.Rate
	case !stated && source.File != "" && l.code == nil:
		l.rateKnown = false
	}
}

// needRate returns the rate at TX, and notes who could not do without it.
func (l *Link) needRate(who string) float64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rateNeededBy = cmp.Or(l.rateNeededBy, who)
	return l.rate
}

// checkRate refuses a config that needs a rate which nobody gave.
func (l *Link) checkRate() error {
	if l.realtime {
		l.needRate("the realtime clock")
	}
	if l.stop.Has("duration") {
		l.needRate("stop.duration")
	}
	if l.rateKnown || l.rateNeededBy == "" {
		return nil
	}
	if err := l.checkSource(); err != nil { // a file that is missing is the better news
		return fmt.Errorf("%w; on a host without it, give --rate", err)
	}
	return l.source.values.Fail("", fmt.Errorf("%s does not give its sample rate, which %s needs; give it with --rate, such as --rate 2.4M, or as rate in the config",
		l.source.built.File, l.rateNeededBy))
}

// hopRate returns the rate of the samples that leave a chain.
func (l *Link) hopRate(chain string) float64 {
	if !l.rateKnown {
		return 0
	}
	return l.rate * cmp.Or(l.ratios[chain], 1)
}

// session tells a file its run, and its rate, which is ratio times that at TX.
func (l *Link) session(s start, ratio float64) stages.Session {
	return stages.Session{
		Run: s.run, Resume: s.resume, Rate: l.hopRate("") * ratio, Frequency: l.frequency, Config: l.String(),
		Realtime: s.realtime, Pause: s.pause, Count: l.count,
	}
}

// largestFrame returns the most samples that a frame has after a chain.
func (l *Link) largestFrame(chain string) int64 {
	size := float64(l.slotSize)
	for _, name := range chainNames[:3] {
		for _, o := range l.chains[name] {
			if r, ok := o.built.(stages.Resizer); ok {
				size = 1.01 * (size*r.Ratio() + 32*max(1, r.Ratio())) // room for a clock offset and the tail
			}
			if loaded, ok := o.built.(stages.Loaded); ok {
				held, _ := loaded.Load()
				size += float64(held)
			}
		}
		if name == chain {
			break
		}
	}
	return int64(math.Min(size, 1e18))
}

// checkResizers refuses changes of rate that a code or a frame cannot take.
func (l *Link) checkResizers() error {
	for _, name := range chainNames {
		for _, o := range l.chains[name] {
			switch _, resizes := o.built.(stages.Resizer); {
			case !resizes:
			case l.packets == nil && (l.design.Loop != nil || l.code != nil && o.def.Name == "receive"):
				return o.values.Fail("", errors.New("the code needs every sample to stay in its slot; add `modem: true` to find the slots again"))
			case l.code != nil && math.Abs(l.ratios["rx"]-1)+math.Abs(l.ratios["feedback"]-1) > 1e-9:
				return o.values.Fail("", errors.New("the code must get its samples at the rate it sent them; resample back in rx"))
			case name != "rx" && l.largestFrame(name) > transport.MaxSamples || l.largestFrame(name) > 64*transport.MaxSamples:
				return o.values.Fail("", fmt.Errorf("makes frames of %d samples; lower frame", l.largestFrame(name)))
			}
		}
	}
	return nil
}

// hasDevice tells whether a radio or another program's socket is part of the link.
func (l *Link) hasDevice() bool {
	for _, chain := range l.chains {
		if slices.ContainsFunc(chain, func(o object[stages.Stage]) bool { return o.def.Name == "send" || o.def.Name == "receive" }) {
			return true
		}
	}
	return l.source.built.Live || l.sink.built.Open != nil && l.sink.built.Files == nil
}
