package pipeline

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

func here(ctx context.Context, job []byte) func() ([]byte, error) {
	return func() ([]byte, error) { return DoJob(ctx, job) }
}

func TestJobsGiveTheReportOfOneProcess(t *testing.T) {
	matrix := filepath.Join(t.TempDir(), "repeat.alist")
	for _, sets := range [][]string{
		{"qam", "stop={errors: 9000}"}, {"feedback", "stop.blocks=2e5"}, {"bch-rrd", "stop={blocks: 2e4}"},
		{tinyRecipe, "code.model=testdata/model-v1.safetensors"}, {"ldpc", "stop={blocks: 1e5}", "code.matrix=" + strconv.Quote(matrix)},
	} {
		check.OK(t, os.WriteFile(matrix, []byte("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"), 0o644))
		want := simulate(t, sets[0], sets[1:]...)
		got, err := link(t, sets[0], sets[1:]...).SimulateOn(t.Context(), func(ctx context.Context, job []byte) func() ([]byte, error) {
			_ = os.Remove(matrix) // a worker has no copy
			return here(ctx, job)
		}, nil)
		check.OK(t, err)
		if got.Seconds, got.MSPS = want.Seconds, want.MSPS; !reflect.DeepEqual(got, want) {
			t.Errorf("%v: %+v, want %+v", sets, got, want)
		}
	}
}

func TestNoJobOpensAFile(t *testing.T) {
	folder := t.TempDir()
	path := strconv.Quote(filepath.Join(folder, "x.cf32"))
	for _, config := range []string{
		"source: {type: file, path: " + path + "}", "sink: {type: file, path: " + path + "}", "rx: [{type: record, path: " + path + "}]",
		"rx: [{type: interferer, db: 0, path: " + path + "}]", "code: {type: learned-feedback, model: testdata/model-v1.safetensors}", "scenario: " + path,
		"code: {type: chance-love, k: 1, n: 2, outer: {type: ldpc, matrix: " + path + "}}", "tx: [{type: send, to: {type: file, path: " + path + "}}]",
	} {
		message, err := json.Marshal(job{Version: jobVersion, Config: config, Count: 1})
		check.OK(t, err)
		_, err = DoJob(t.Context(), message)
		check.Refused(t, err, "worker")
	}
	_, err := DoJob(t.Context(), []byte("{"))
	check.Refused(t, err, "not a job")
	written, err := os.ReadDir(folder)
	check.OK(t, err)
	check.Equal(t, "files", len(written), 0)
}

func TestAResumedSimulationCountsTheSame(t *testing.T) {
	for _, sets := range [][]string{{"qam", "stop={errors: 9000}"}, {"feedback", "stop.blocks=4e5"}, {"qam", "stop={blocks: 1e4}"}} {
		want, first := simulate(t, sets[0], sets[1:]...), link(t, sets[0], sets[1:]...)
		var stored []byte
		_, err := first.Simulate(t.Context(), func(Report) {
			if stored == nil {
				stored, _ = json.Marshal(first.Checkpoint())
			}
		})
		check.OK(t, err)
		for _, workers := range []bool{false, true} {
			var c Checkpoint
			check.OK(t, json.Unmarshal(stored, &c))
			check.Equal(t, "pieces", c.Pieces, 1)
			c.Total.Sent.Clipped++ // which shows that the first piece is not run again
			l, got := link(t, sets[0], sets[1:]...), Report{}
			check.OK(t, l.Resume(c))
			if workers {
				got, err = l.SimulateOn(t.Context(), here, nil)
			} else {
				got, err = l.Simulate(t.Context(), nil)
			}
			check.OK(t, err)
			if got.Seconds, got.MSPS, got.Clipped = want.Seconds, want.MSPS, got.Clipped-1; !reflect.DeepEqual(got, want) {
				t.Errorf("%v: %+v, want %+v", sets, got, want)
			}
		}
	}
}

// The benchmarks time one link again and again.
func TestEachSimulationStartsAfresh(t *testing.T) {
	l := link(t, "qam", "stop={blocks: 6e5}")
	for range 2 {
		pieces := 0
		_, err := l.Simulate(t.Context(), func(Report) { pieces++ })
		check.OK(t, err)
		check.Equal(t, "pieces", pieces, 3)
	}
}
