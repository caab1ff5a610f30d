package pipeline

import "github.com/iqloop/iqloop/dsp"

const scopeSamples, scopeSymbols = 4096, 1024

// Scope is a recent look at what RX gets, as cf32.
type Scope struct {
	Rate    float64 `json:"rate"` // of Samples; zero if unknown
	Samples []byte  `json:"samples"`
	// Symbols are what the code or the sink is given.
	Symbols []byte `json:"symbols"`
}

// scope keeps the samples that follow each look, and costs nothing in between.
type scope struct {
	samples, symbols []complex64
}

func keep(buffer *[]complex64, x []complex64) {
	if buffer != nil {
		*buffer = append(*buffer, x[:min(len(x), cap(*buffer)-len(*buffer))]...)
	}
}

// look returns what has been kept, and starts again on what is full.
func (s *scope) look(rate float64) *Scope {
	take := func(buffer *[]complex64, size int) []byte {
		raw := make([]byte, len(*buffer)*dsp.CF32.Size())
		if dsp.CF32.Encode(raw, *buffer, 1); len(*buffer) == cap(*buffer) {
			*buffer = make([]complex64, 0, size)
		}
		return raw
	}
	return &Scope{rate, take(&s.samples, scopeSamples), take(&s.symbols, scopeSymbols)}
}
