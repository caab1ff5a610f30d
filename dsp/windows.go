package dsp

import (
	"slices"
	"sync"
)

// Window is how a stream is cut for a computation that needs its neighbours:
// Hop inputs give Out outputs, with Before and After more inputs round them.
type Window struct {
	Before, Hop, After, Out int
	// Whole makes a window that the stream covers only in part give all its outputs.
	Whole bool
}

// WindowFunc fills dst from a window, which it may change. src[0] has index at,
// and inputs that the stream lacks are zeros.
type WindowFunc func(dst, src []complex64, at int64)

// Windows streams a WindowFunc. The windows lie at fixed indices, so the output
// does not depend on how the input is cut. It adds no delay to the indices, and
// holds samples back instead.
type Windows struct {
	Window
	workers []WindowFunc
	copies  [][]complex64
	tasks   []func() // made once, so that starting them allocates nothing
	group   sync.WaitGroup
	count   int

	line, out  []complex64
	number     int64 // of the window that line starts with
	from, next int64 // the inputs since the last gap
}

// NewWindows returns a stream that runs as many windows at once as it has workers.
func NewWindows(w Window, workers ...WindowFunc) *Windows {
	s := &Windows{Window: w, workers: workers}
	for worker := range workers {
		s.tasks = append(s.tasks, func() { s.work(worker); s.group.Done() })
		s.copies = append(s.copies, Aligned(w.Before+w.Hop+w.After))
	}
	return s
}

// Held returns the most outputs that are held back.
func (s *Windows) Held() int { return (len(s.workers) + 1 + s.After/s.Hop) * s.Out }

func (s *Windows) output(input int64) int64 {
	hop, out := int64(s.Hop), int64(s.Out)
	return input/hop*out + (input%hop*out+hop-1)/hop
}

// Process takes the inputs from index at, which may jump ahead. It returns the
// outputs that are ready, valid until the next call; with end, all of them.
func (s *Windows) Process(x []complex64, at int64, end bool) (y []complex64, yAt int64) {
	gap := len(x) > 0 && at != s.next && s.from < s.next
	if gap {
		y, yAt = s.drain(true)
	}
	if s.from == s.next {
		s.from, s.next, s.number = at, at, at/int64(s.Hop)
		s.line = append(s.line[:0], make([]complex64, s.Before+int(at%int64(s.Hop)))...)
	}
	if s.line, s.next = append(s.line, x...), s.next+int64(len(x)); gap && !end {
		return y, yAt
	}
	return s.drain(end)
}

func (s *Windows) drain(all bool) (y []complex64, at int64) {
	first := s.number * int64(s.Out)
	count := max(0, len(s.line)-s.Before-s.After) / s.Hop / len(s.workers) * len(s.workers)
	from, to := max(first, s.output(s.from)), first+int64(count*s.Out)
	if all && s.from < s.next {
		count, to, s.from = (len(s.line)-s.Before+s.Hop-1)/s.Hop, s.output(s.next), s.next
		s.line = append(s.line, make([]complex64, s.Hop+s.After)...)
	}
	if count == 0 {
		return nil, from
	} else if s.Whole {
		from, to = first, first+int64(count*s.Out)
	}
	s.out, s.count = slices.Grow(s.out[:0], count*s.Out)[:count*s.Out], count
	for _, task := range s.tasks[1:] {
		s.group.Add(1)
		go task()
	}
	s.work(0)
	s.group.Wait()
	s.line, s.number = s.line[:copy(s.line, s.line[count*s.Hop:])], s.number+int64(count)
	return s.out[from-first : to-first], from
}

func (s *Windows) work(worker int) {
	for i := worker; i < s.count; i += len(s.workers) {
		copy(s.copies[worker], s.line[i*s.Hop:])
		s.workers[worker](s.out[i*s.Out:][:s.Out], s.copies[worker], (s.number+int64(i))*int64(s.Hop)-int64(s.Before))
	}
}
