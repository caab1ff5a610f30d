package live

import (
	"fmt"
	"strings"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
)

// uncountedGaps is the event of a source whose TX has joined a run without knowing what it lost meanwhile.
const uncountedGaps = ".uncounted_gaps"

// resumeSource accounts for what an earlier TX of the run took from a source that
// cannot be read again. Where it cannot count that, it says so.
// The tag names the source among all that this host reads.
func resumeSource(t *ends.Transmitter, link *plan.Plan, tag string, restarted bool, journal *report.Journal) {
	who := "TX"
	if node, inScene := strings.CutSuffix(link.Source.Values.Path, ".source"); inScene {
		who = node
	}

	pipe, isPipe := t.Pipe()
	if isPipe {
		next, known := pipe.Track(tag)
		if known {
			skipReadAhead(t, next, who, journal)
			return
		}
	}
	if (isPipe || link.Source.Live) && restarted {
		journal.Count(link.Source.Values.Path+uncountedGaps, 1)
		journal.Warn(fmt.Sprintf("%s was started again at sample %d, and cannot know how many samples of its source "+
			"it has missed; they are not counted as lost", who, t.Position()))
	}
}

func skipReadAhead(t *ends.Transmitter, next int64, who string, journal *report.Journal) {
	before := t.Position()
	t.SkipTo(next)
	if skipped := t.Position() - before; skipped > 0 {
		journal.Warn(fmt.Sprintf("%s was started again; %d samples that it had read from the pipe "+
			"and not sent count as lost", who, skipped))
	}
}

// releaseSource removes what a successor would have needed, once the run has no use for one.
func releaseSource(t *ends.Transmitter, ended bool) {
	pipe, isPipe := t.Pipe()
	if isPipe && ended {
		pipe.Untrack()
	}
}
