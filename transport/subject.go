package transport

import "fmt"

// Topic is one of a link's streams of messages.
type Topic string

// The topics. All but Status and Control carry frames.
const (
	ForwardIn   Topic = "forward.in"   // TX to the channel
	ForwardOut  Topic = "forward.out"  // the channel to RX
	FeedbackIn  Topic = "feedback.in"  // RX to the channel
	FeedbackOut Topic = "feedback.out" // the channel to TX
	Credit      Topic = "credit"       // RX to TX: a mark at the index RX has reached
	Status      Topic = "status"       // every role to all, as JSON
	Control     Topic = "control"      // with .ROLE after it: JSON requests
)

// Subject returns the NATS subject of a topic on the named link.
func (t Topic) Subject(link string) string { return "iqloop." + link + "." + string(t) }

// CheckName refuses a name that could be more than text in a subject or path.
func CheckName(name string) error {
	if !validName([]byte(name)) {
		return fmt.Errorf("%.70q must be 1 to 64 letters, digits, - and _", name)
	}
	return nil
}

func validName(name []byte) bool {
	for _, c := range name {
		if letter := c | 0x20; (letter < 'a' || letter > 'z') && (c < '0' || c > '9') && c != '-' && c != '_' {
			return false
		}
	}
	return len(name) > 0 && len(name) <= 64
}
