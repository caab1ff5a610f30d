package pipeline

// aligner cuts a stream back into slots after a known delay. It passes over
// any slot that a gap has touched.
type aligner struct {
	size, delay int64
	end         int64 // the payload's length, which may cut the last slot short

	next  int64 // the stream index expected next
	valid int64 // earlier samples came from before a gap
	held  []complex64
}

// push takes the samples from stream index at, and emits the slots that they
// complete. emit may change its samples, but not keep them.
func (a *aligner) push(x []complex64, at int64, emit func(x []complex64, slot int64) error) error {
	if at != a.next {
		a.restart(at)
	}
	a.next = at + int64(len(x))
	skip := min(max(a.valid, a.delay)-at, int64(len(x)))
	if skip > 0 {
		x, at = x[skip:], at+skip
	}
	for len(x) > 0 && at-a.delay < a.end {
		slot := (at - a.delay) / a.size
		size := int(min(a.size, a.end-slot*a.size))
		n := min(len(x), size-len(a.held))
		whole := x[:n]
		if x, at = x[n:], at+int64(n); n < size {
			if a.held = append(a.held, whole...); len(a.held) < size {
				break
			}
			whole, a.held = a.held, a.held[:0]
		}
		if err := emit(whole, slot); err != nil {
			return err
		}
	}
	return nil
}

// restart forgets everything before a stream index.
func (a *aligner) restart(at int64) {
	a.next, a.held, a.valid = at, a.held[:0], ceilDiv(at, a.size)*a.size+a.delay
}
