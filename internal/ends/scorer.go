package ends

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/stages"
)

// scorer measures what reaches the sink against RX's own copy of the source.
//
// A real signal is compared as it is. Symbols are compared in blocks, once the
// chains' delay and gain are taken out, each after the phase correction that a receiver
// would make. A run's first and last blocks
// lack the light that dispersion carried past its ends, so the first is left out,
// and any other counts only once another follows it.
//
// Each antenna that both the source and the sink have is compared with its own
// symbols, at its own phase, and all count together.
type scorer struct {
	source  stages.Reader
	symbols bool
	counts  *report.Received
	sent    [][]complex64 // of each antenna
	tracker *chain.Tracker
	delay   int64

	block         [][]complex64 // each antenna's symbols of the block under way
	next          int64         // the index after them
	blocks        int           // since the start or the last gap
	signal, noise report.Power  // of the last whole block
}

// newScorer returns nil if there is nothing to compare with.
func newScorer(p *plan.Plan, s Start, r *Receiver) (*scorer, error) {
	tracker, err := r.chain.Track(s.allChanges(p))
	if err != nil {
		return nil, err
	}
	source, err := p.Source.Open(stages.Session{}, s.Journal.Warn)
	if err != nil {
		s.Journal.Warn("RX has no copy of the source, so it cannot measure the SNR")
		return nil, nil //nolint:nilerr // the link runs without that figure
	}

	level, symbols := p.Level, p.Signal == nil
	if symbols && (level.Fades || level.Unknown || level.Mistimed()) {
		s.Journal.Warn("the measured SNR counts as noise what fading, PMD without a polarization-equalizer, " +
			"a delay between samples, or a stage that does not state its gain does to the symbols")
	}
	antennas := max(1, min(p.Source.Antennas, p.Chains.RX.Antennas))
	return &scorer{
		source:  source,
		symbols: symbols,
		counts:  &r.Received,
		sent:    make([][]complex64, antennas),
		tracker: tracker,
		delay:   level.Delay,
		block:   make([][]complex64, antennas),
	}, nil
}

func (s *scorer) take(x [][]complex64, at int64) error {
	if !s.symbols {
		return s.compare(x, at, &s.counts.Signal, &s.counts.Noise)
	}
	at -= s.delay
	count := len(x[0])
	taken := int(min(max(0, -at), int64(count))) // what comes before the first symbol is passed over
	if taken < count && at+int64(taken) != s.next {
		s.emptyBlock()
		s.blocks = 0
		s.next = at + int64(taken)
	}
	for taken < count {
		n := min(count-taken, training.PhaseBlock-len(s.block[0]))
		for antenna, block := range s.block {
			s.block[antenna] = append(block, x[antenna][taken:][:n]...)
		}
		s.next += int64(n)
		taken += n
		if len(s.block[0]) < training.PhaseBlock {
			break
		}
		if err := s.finishBlock(); err != nil {
			return err
		}
	}
	return nil
}

// finishBlock counts the block before this one, and measures this one.
func (s *scorer) finishBlock() error {
	s.blocks++
	if s.blocks > 2 {
		s.counts.Signal.Add(s.signal)
		s.counts.Noise.Add(s.noise)
	}
	if err := s.takeOutGain(); err != nil {
		return err
	}
	s.signal, s.noise = report.Power{}, report.Power{}
	err := s.compare(s.block, s.next-training.PhaseBlock, &s.signal, &s.noise)
	s.emptyBlock()
	return err
}

func (s *scorer) emptyBlock() {
	for antenna, block := range s.block {
		s.block[antenna] = block[:0]
	}
}

// takeOutGain brings each symbol of the block to unit gain.
func (s *scorer) takeOutGain() error {
	first := s.next - training.PhaseBlock
	for from := 0; from < training.PhaseBlock; {
		if _, err := s.tracker.Advance(float64(first + int64(from))); err != nil {
			return err
		}
		untilChange := math.Ceil(s.tracker.NextChange() - float64(first))
		to := int(min(training.PhaseBlock, max(untilChange, float64(from+1))))
		if gain := s.tracker.Level().Gain; gain > 0 {
			for _, block := range s.block {
				removeGain(block[from:to], gain)
			}
		}
		from = to
	}
	return nil
}

// compare adds the source's power to signal, and that of its difference from x to noise.
func (s *scorer) compare(x [][]complex64, at int64, signal, noise *report.Power) error {
	for antenna, sent := range s.sent {
		s.sent[antenna] = sized(sent, len(x[0]))
	}
	n, err := stages.ReadAll(s.source, s.sent, at)

	for antenna := range s.sent {
		sent := s.sent[antenna][:n]
		signal.Measure(sent)
		turn := complex64(1)
		if s.symbols {
			turn = dsp.Alignment(sent, x[antenna])
		}
		dsp.AddRamp(sent, x[antenna], -turn, 0, 0)
		noise.Measure(sent)
	}
	return err
}

func (s *scorer) close() error {
	if s == nil {
		return nil
	}
	return s.source.Close()
}
