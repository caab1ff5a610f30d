package pipeline

// statusVersion is the version of the status message.
const statusVersion = 1

type state string

const (
	waiting state = "waiting" // for the other roles
	running state = "running"
	done    state = "done"
	left    state = "left" // in mid-run, in good order
	failed  state = "failed"
)

func (s state) present() bool { return s == waiting || s == running }

// status is a role's heartbeat. Every role repeats the latest counts of TX and
// RX, so that either can be restarted without losing them.
type status struct {
	Version  int     `json:"v"`
	Role     Role    `json:"role"`
	Instance string  `json:"instance"`
	PID      int     `json:"pid"`
	Uptime   float64 `json:"uptime"`
	State    state   `json:"state"`
	Error    string  `json:"error,omitempty"`

	Hash string `json:"hash"`
	// Config is sent only after hearing another hash.
	Config map[string]string `json:"config,omitempty"`

	Run      string             `json:"run,omitempty"`
	Position int64              `json:"position"`
	Ignored  map[string]int     `json:"ignored,omitempty"`
	Clipped  int64              `json:"clipped,omitempty"` // by the channel's recordings
	Events   map[string]int64   `json:"events,omitempty"`
	Stages   map[string]float64 `json:"stages_us,omitempty"`
	Time     int64              `json:"time"`
	Echoes   map[Role]echo      `json:"echoes,omitempty"`
	Changes  map[Role]changeLog `json:"changes,omitempty"`
	TX       txState            `json:"tx,omitzero"`
	RX       rxState            `json:"rx,omitzero"`
}

type txState struct {
	Sent        sent         `json:"sent"`
	Total       int64        `json:"total"` // samples that it means to send; zero if unknown
	Message     messageFile  `json:"message"`
	Ended       bool         `json:"ended"`
	Interrupted bool         `json:"interrupted"`
	Loop        *Percentiles `json:"loop_us,omitempty"`
	Lateness    *Percentiles `json:"lateness_us,omitempty"`
}

type rxState struct {
	Received received     `json:"received"`
	Limit    int64        `json:"limit"` // the blocks at which stop.errors was met
	Seconds  float64      `json:"seconds"`
	Done     bool         `json:"done"`
	Latency  *Percentiles `json:"latency_us,omitempty"`
}

func (r rxState) position() int64 { return r.Received.Samples + r.Received.Lost }
