package ends

import (
	"errors"

	"github.com/iqloop/iqloop/internal/packed"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
)

// judge takes decoded batches. It counts their errors against RX's own copy of the
// messages, applies stop.errors, and writes them to the sink's file.
type judge struct {
	layout *plan.Layout
	counts *report.Received
	truth  *messages      // nil if this host lacks the message file
	writer *messageWriter // nil if the sink has no file
	scored Scored         // nil unless someone has asked

	planned plan.Extent // by the stop rules
	extent  plan.Extent // the same, until stop.errors cuts it short

	stopErrors    int64 // zero without that rule
	earlierErrors int64 // before these counts, when sim runs in pieces
	limit         int64 // the blocks at which stop.errors was met, or zero
}

func newJudge(p *plan.Plan, s Start, counts *report.Received) (*judge, error) {
	extent := p.Extent(s.Message.Bytes)
	j := &judge{layout: &p.Layout, counts: counts, planned: extent, extent: extent, stopErrors: p.Stop.Errors}
	if s.Limit > 0 {
		j.limit = s.Limit
		j.extent.Blocks = s.Limit
	}

	j.truth = openCopy(p, s.Message)
	if j.truth == nil && j.stopErrors > 0 {
		cause := errors.New("RX cannot count errors without a copy of the message file")
		return nil, p.Stop.Values.Fail("errors", cause)
	}
	if j.truth == nil {
		counts.Unscored = true
		s.Journal.Warn("RX has no copy of the message file, so it decodes but cannot count errors")
	}

	if len(p.Sink.Files) == 0 {
		return j, nil
	}
	writer, err := newMessageWriter(p, s, j.bitsAccounted())
	if err != nil {
		return nil, errors.Join(err, j.truth.close())
	}
	j.writer = writer
	return j, nil
}

// openCopy returns the messages that TX sends, or nil if this host lacks them.
func openCopy(p *plan.Plan, sent MessageFile) *messages {
	m, err := openMessages(p.Seed, p.Source)
	if err != nil {
		return nil
	}
	if m.id != sent {
		_ = m.close() // it was only read
		return nil
	}
	return m
}

// restart forgets stop.errors, and ignores it until earlierErrors is set again.
func (j *judge) restart() {
	j.limit = 0
	j.extent = j.planned
	j.earlierErrors = -plan.Forever
}

func (j *judge) bitsAccounted() int64 {
	return (j.counts.Blocks + j.counts.BlocksLost) * int64(j.layout.BlockBits)
}

// blocksIn returns how many of a batch's blocks count: the last may be padded.
func (j *judge) blocksIn(batch int64) int64 {
	return max(0, min(j.layout.SlotBlocks, j.extent.Blocks-batch*j.layout.SlotBlocks))
}

// bitsOf returns where a batch's bits begin in the message, and how many count.
func (j *judge) bitsOf(batch int64) (at int64, n int) {
	return batch * j.layout.SlotBlocks * int64(j.layout.BlockBits), int(j.blocksIn(batch)) * j.layout.BlockBits
}

// score counts a decoded batch. It returns the bits that were sent, or nil if they
// are unknown. Late means that TX encoded the batch without some of its feedback.
func (j *judge) score(decoded []byte, batch int64, late bool) (sent []byte, err error) {
	blocks := j.blocksIn(batch)
	if blocks == 0 {
		return nil, nil
	}

	var bitErrors, blockErrors int64
	if j.truth != nil {
		at, bits := j.bitsOf(batch)
		sent, err = j.truth.read(at, int(j.layout.SlotBlocks)*j.layout.BlockBits)
		if err != nil {
			return nil, err
		}
		bitErrors, blockErrors = packed.Errors(sent, decoded, bits, j.layout.BlockBits)
		if j.scored != nil {
			j.scored(batch, int(blocks), sent, decoded)
		}
	}

	j.counts.Blocks += blocks
	j.counts.BitErrors += bitErrors
	j.counts.BlockErrors += blockErrors
	if late {
		j.counts.LateBlocks += blocks
		j.counts.LateErrors += blockErrors
	}
	return sent, nil
}

// wantsRatios tells whether the file gets log-likelihood ratios in place of bits.
func (j *judge) wantsRatios() bool { return j.writer != nil && j.writer.soft }

func (j *judge) writeBits(decoded []byte, batch int64) error {
	at, bits := j.bitsOf(batch)
	if j.writer == nil || bits == 0 {
		return nil
	}
	return j.writer.writeBits(decoded, at, bits)
}

func (j *judge) writeRatios(ratios []float32, batch int64) error {
	at, bits := j.bitsOf(batch)
	if bits == 0 {
		return nil
	}
	return j.writer.writeRatios(ratios[:bits], at)
}

// checkErrors applies stop.errors after a batch. It does so only at the end of a
// cycle, so that the count does not depend on how soon TX hears of it.
func (j *judge) checkErrors(batch int64) {
	endsCycle := (batch+1)%int64(j.layout.Schedule.Groups) == 0
	if j.stopErrors == 0 || j.limit > 0 || !endsCycle {
		return
	}
	if j.earlierErrors+j.counts.BlockErrors >= j.stopErrors {
		j.extent.Blocks = min(j.extent.Blocks, (batch+1)*j.layout.SlotBlocks)
		j.limit = j.extent.Blocks
	}
}

func (j *judge) close(failed bool) error {
	err := j.truth.close()
	switch {
	case j.writer == nil:
		return err
	case failed:
		j.writer.file.Abandon()
		return err
	default:
		return errors.Join(err, j.writer.finish(j.bitsAccounted()))
	}
}
