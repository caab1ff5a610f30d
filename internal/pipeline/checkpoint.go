package pipeline

import (
	"errors"
	"fmt"
)

// Checkpoint is how far a simulation has got. Pieces stays zero for a link that
// cannot be run in pieces.
type Checkpoint struct {
	Pieces  int64   `json:"pieces"`
	Total   piece   `json:"total"`
	Seconds float64 `json:"seconds"`
}

// Identity is the same for links that count the same errors in the same pieces.
func (l *Link) Identity() string {
	return fmt.Sprint(digest([]byte(l.String()+l.design.Fingerprint)), "-", l.pieceSlots()*l.slotSize)
}

// Checkpoint may be called from a simulation's progress function, or after it.
func (l *Link) Checkpoint() Checkpoint { return l.reached }

// Resume makes the simulation carry on from a checkpoint of the same Identity.
func (l *Link) Resume(c Checkpoint) error {
	r := c.Total.Received
	if _, ok := l.warmUp(); !ok || c.Pieces < 0 || c.Pieces > l.pieces() || c.Seconds < 0 || r.BlockErrors < 0 || r.BlockErrors > r.Blocks {
		return errors.New("does not fit the link")
	}
	l.from, l.reached = c, c
	return nil
}
