package ends

import "github.com/iqloop/iqloop/stages"

// Served returns the sink if other programs take its samples, and otherwise nil.
func (r *Receiver) Served() stages.Served {
	served, _ := r.writer.(stages.Served)
	return served
}

// CountedSink is a sink whose program has no clock but its count of samples. It gets
// them end to end, whatever their indices, and zeros only from WriteZeros.
type CountedSink struct {
	stages.Writer
	count       int64
	zeros, part [][]complex64
	single      [1][]complex64 // so that Write allocates nothing
}

// CountSink makes the receiver's sink, which takes so many antennas, a CountedSink.
func (r *Receiver) CountSink(antennas int) *CountedSink {
	const zeroBlock = 4096
	sink := &CountedSink{Writer: r.writer, part: make([][]complex64, antennas)}
	for range antennas {
		sink.zeros = append(sink.zeros, make([]complex64, zeroBlock))
	}
	r.writer = sink
	return sink
}

// Count returns how many samples the sink has been given.
func (s *CountedSink) Count() int64 { return s.count }

func (s *CountedSink) Write(x []complex64, at int64) (clipped int, err error) {
	s.single[0] = x
	return s.WriteAll(s.single[:], at)
}

// WriteAll implements stages.ArrayWriter.
func (s *CountedSink) WriteAll(x [][]complex64, _ int64) (clipped int, err error) {
	at := s.count
	s.count += int64(len(x[0]))
	return stages.WriteAll(s.Writer, x, at)
}

// WriteZeros gives the sink so many samples of silence.
func (s *CountedSink) WriteZeros(samples int64) error {
	for end := s.count + samples; s.count < end; {
		for antenna, zeros := range s.zeros {
			s.part[antenna] = zeros[:min(int64(len(zeros)), end-s.count)]
		}
		if _, err := s.WriteAll(s.part, s.count); err != nil {
			return err
		}
	}
	return nil
}
