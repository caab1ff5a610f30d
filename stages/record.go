package stages

import "github.com/iqloop/iqloop/stages/param"

var recordDef = Def[Stage]{
	Name:   "record",
	Help:   "Writes the samples at this point of a chain, as the file sink does, and passes them on unchanged.",
	Params: writeParams,
	New: func(v param.Values, env Env) (Stage, error) {
		sink, err := sampleSink(v, env)
		return &record{sink: sink, values: v}, err
	},
}

type record struct {
	sink    Sink
	values  param.Values
	writer  Writer
	clipped int
	err     error
}

func (s *record) Files() (read string, written []Output) { return "", s.sink.Files }

func (s *record) Open(session Session) error {
	writer, err := s.sink.Open(session)
	if err != nil {
		return s.values.Fail("path", err)
	}
	s.writer = writer
	return nil
}

func (s *record) Process(x []complex64, at int64) {
	if s.writer != nil && s.err == nil {
		var clipped int
		clipped, s.err = s.writer.Write(x, at)
		s.clipped += clipped
	}
}

func (s *record) Status() (clipped int, err error) {
	clipped, s.clipped = s.clipped, 0
	return clipped, s.err
}

func (s *record) Close(failed bool) error {
	if s.writer == nil {
		return nil
	}
	return s.writer.Close(failed)
}

func (s *record) Effect() Effect { return Effect{Gain: 1, Exact: true} }
