package radio

import (
	"math"
	"time"

	"github.com/iqloop/iqloop/internal/soapy"
)

// SoapySDR does not tell how many samples a radio holds. This file works it out: each
// write moves on the time at which the radio will run dry, and that time is corrected
// as the radio's clock drifts. Where the clock cannot be followed, the radio gives two
// hints: an underflow when it seemed to have samples, and writes that keep waiting.
const (
	// clockPoll is how often a radio's clock is read.
	clockPoll = 50 * time.Millisecond

	// ppmAfter is how long a clock is followed before its error is shown.
	ppmAfter = time.Second

	// reportDelay is how long after running dry a radio may report an underflow.
	reportDelay = 500 * time.Millisecond

	// blockedWait is a wait in the backlog that suggests a radio which is full.
	blockedWait = 2 * time.Millisecond

	// A sample is allowed for longer than was worked out: clockedSlop if the radio's clock
	// is followed, and otherwise unclockedSlop plus the drift of a poor crystal, up to a limit.
	clockedSlop   = 5 * time.Millisecond
	unclockedSlop = 20 * time.Millisecond
	poorCrystal   = 200e-6

	// hiddenBuffers is how many whole buffers may be under way behind a driver's queue.
	// libhackrf and libiio each keep four, and one more allows for the one being sent.
	hiddenBuffers = 5

	// deepestQueue is the most that a radio is taken to hold, beside the buffers that its driver states.
	deepestQueue = 2 * time.Second
)

// fifo is what a transmission knows of the radio's queue, beside Transmitter.dry.
type fifo struct {
	hasTime  bool
	lastPoll time.Time
	lag      time.Duration // the clock's, as far as it has been allowed for
	clocked  bool          // the radio's clock is being followed

	lastDry      time.Time     // when the radio was last known to be empty
	fullest      time.Duration // the most that it has held
	blockedSince time.Time     // every frame has had to wait from then on
	underflows   bool          // it has reported one
	held         int           // samples in a buffer that is not yet whole
}

// level returns how long the radio can still send. It is negative once it has run dry.
func (t *transmission) level() time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return max(time.Until(t.dry), -time.Hour)
}

// wrote notes that the radio has taken so many samples, which are the link's or else zeros.
func (t *transmission) wrote(samples int, isSignal bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	if t.dry.Before(now) {
		t.dry = now
		t.lastDry = now
	}
	t.dry = t.dry.Add(duration(int64(samples), t.stream.Rate))
	t.fullest = max(t.fullest, t.dry.Sub(now))
	t.held = (t.held + samples) % t.stream.MTU
	t.busyUntil = now.Add(t.patience() + linger)

	if isSignal {
		t.inHand = max(0, t.inHand-int64(samples))
		t.unaired += int64(samples)
		t.airedBy = t.dry.Add(t.hidden())
	}
}

// startAt notes that the next samples will wait in the radio for a time on its clock.
func (t *transmission) startAt(at int64) {
	wait := time.Duration(at - t.stream.Time())
	t.mu.Lock()
	defer t.mu.Unlock()
	t.dry = time.Now().Add(wait)
}

// followClock reads the radio's clock now and then, and allows for its drift.
func (t *transmission) followClock() {
	if time.Since(t.lastPoll) < clockPoll {
		return
	}
	t.lastPoll = time.Now()
	clock := t.stream.Clock()
	if t.hasTime {
		reading := time.Duration(t.stream.Time())
		clock.Observe(reading, time.Now())
	}

	lag, over := clock.Lag()
	t.clocked = over > 0
	t.drift(lag - t.lag)
	t.lag = lag
	if over >= ppmAfter {
		tenths := int64(math.Round(-1e7 * lag.Seconds() / over.Seconds())) // an integer, so that none shows as -0
		t.panel.Number("clock_ppm", float64(tenths)/10)
	}
}

// drift notes that the radio has fallen further behind the host's clock.
func (t *transmission) drift(by time.Duration) {
	if by == 0 {
		return
	}
	t.mu.Lock()
	t.dry = t.dry.Add(by)
	t.mu.Unlock()
	t.publish(func(state *State) { state.Lag += by.Seconds() })
}

// noteUnderflow takes the radio's word that it has run dry. If that is a surprise,
// its clock is ahead by all that it seemed to hold before the last write.
func (t *transmission) noteUnderflow(levelBefore time.Duration) {
	t.Count(eventUnderruns, 1)
	t.underflows = true
	if !t.clocked && time.Since(t.lastDry) > reportDelay && levelBefore > 0 {
		t.drift(-min(levelBefore, t.lead()))
		t.lastDry = time.Now()
	}
}

// noteWait takes how long a frame has waited in the backlog. If all have for a
// while, the radio is full, whatever was worked out.
func (t *transmission) noteWait(waited time.Duration) {
	if waited < blockedWait || t.clocked || !t.options.isContinuous() {
		t.blockedSince = time.Time{}
		return
	}
	if t.blockedSince.IsZero() {
		t.blockedSince = time.Now()
	}
	if time.Since(t.blockedSince) > standingWindow {
		t.mu.Lock()
		defer t.mu.Unlock()
		if full := time.Now().Add(t.fullest); t.dry.Before(full) {
			t.dry = full
		}
	}
}

func (t *transmission) bufferTime() time.Duration {
	return duration(int64(t.stream.MTU), t.stream.Rate)
}

// hidden returns how long a sample may still take after it has left the driver's queue.
func (t *transmission) hidden() time.Duration {
	if t.stream.WholeBuffers {
		return hiddenBuffers * t.bufferTime()
	}
	return 0
}

// lead returns the queue that is wanted. A driver that works in whole buffers
// needs one to send from while the next is filled.
func (t *transmission) lead() time.Duration {
	if t.stream.WholeBuffers {
		return t.options.Lead + 2*t.bufferTime()
	}
	return t.options.Lead
}

// timeToSilence returns how long it is until all that was written has surely been aired.
func (t *transmission) timeToSilence() time.Duration {
	wait := t.level() + clockedSlop
	if !t.clocked {
		wait += unclockedSlop + time.Duration(poorCrystal*float64(time.Since(t.lastDry)))
	}
	if t.options.isContinuous() {
		wait = min(wait, deepestQueue+time.Duration(t.stream.Buffers)*t.bufferTime())
	}
	return wait + t.hidden()
}

// reportsStatus tells whether a code of Stream.Status comes from a driver that has one.
func reportsStatus(code int) bool { return code != soapy.NotSupported }
