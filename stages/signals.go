package stages

import (
	"errors"
	"math"
	"strings"

	"github.com/iqloop/iqloop/codecs/expansion"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

var ar1Def = Def[Source]{
	Name: "ar1",
	Help: "A real Gaussian signal of unit power, in I: u[i] = correlation u[i-1] + noise.",
	Params: []param.Param{
		{Name: "correlation", Help: "Between neighbours", Default: "0", Min: -0.999, Max: 0.999},
	},
	New: func(v param.Values, env Env) (Source, error) {
		a := v.Float("correlation")
		return Source{
			Open:       func(Session) (Reader, error) { return &ar1{random: env.Random("signal"), a: a, next: -1}, nil },
			Statistics: func() (expansion.Statistics, error) { return expansion.Statistics{Deviation: 1, Correlation: a}, nil },
		}, nil
	},
}

type ar1 struct {
	endless
	random   *dsp.Random
	a, state float64
	next     int64
}

// Read finds its state after a jump from the noise that it would still remember.
func (s *ar1) Read(x []complex64, at int64) (int, error) {
	if at != s.next {
		memory := int64(20 / (1 - math.Abs(s.a)))
		s.state = 0
		s.fill(make([]complex64, memory), at-memory)
	}
	s.fill(x, at)
	return len(x), nil
}

func (s *ar1) fill(x []complex64, at int64) {
	clear(x)
	s.random.AddGaussian(x, at+1<<20, 2*(1-s.a*s.a))
	for i, noise := range x {
		s.state = s.a*s.state + float64(real(noise))
		x[i] = complex(float32(s.state), 0)
	}
	s.next = at + int64(len(x))
}

// realFile is a file source that is read as sound.
func realFile(v param.Values, options recording.Options) (Source, error) {
	path := v.Text("path")
	if recording.IsStream(path) {
		return Source{}, v.Fail("path", errors.New("the signal is read twice, once for its statistics, so it cannot be a pipe"))
	}
	open := func(options recording.Options) (*sound, error) {
		r, err := recording.Open(path, options)
		if err != nil {
			return nil, err
		}
		stereo := strings.HasPrefix(r.Datatype, "c")
		if stereo && options.Warn != nil {
			options.Warn(path + " has two channels, which are mixed into one")
		}
		return &sound{r, stereo}, nil
	}
	once := options
	once.Repeat = false
	s := Source{File: path, Finite: !options.Repeat, Open: func(Session) (Reader, error) { return open(options) }}
	s.Statistics = func() (expansion.Statistics, error) {
		r, err := open(once)
		if err != nil {
			return expansion.Statistics{}, v.Fail("path", err)
		}
		statistics, err := expansion.Estimate(r.Read)
		return statistics, errors.Join(err, r.Close())
	}
	if r, err := open(once); err == nil {
		s.Rate = r.Rate
		return s, r.Close()
	}
	return s, nil
}

type sound struct {
	*recording.Reader
	stereo bool
}

func (s *sound) Read(x []complex64, at int64) (int, error) {
	n, err := s.Reader.Read(x, at)
	for i, v := range x[:n] {
		value := real(v)
		if s.stereo {
			value = (value + imag(v)) / 2
		}
		if x[i] = 0; value > -1e15 && value < 1e15 {
			x[i] = complex(value, 0)
		}
	}
	return n, err
}
