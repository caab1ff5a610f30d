package sweep

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/sim"
)

var gridOfA = Grid{{Path: "a"}}

func outcomeAt(a float64) report.Report {
	return report.Report{Sweep: Point{"a": a}, BlockCounts: &report.BlockCounts{}, Blocks: 5, BlocksLost: 1}
}

// resumed returns what a file holds after a sweep has tried to add the point a = 9 to it.
func resumed(t *testing.T, name, text string) (string, error) {
	t.Helper()
	target := outfile.Target{Path: filepath.Join(t.TempDir(), name)}
	check.OK(t, os.WriteFile(target.Path, []byte(text), 0o600))
	file, err := Open(target, NewResults("1", "{}", gridOfA), true)
	if err == nil {
		err = file.Add(plantest.Plan(t, "code: uncoded"), outcomeAt(9), sim.Checkpoint{})
	}
	data, readErr := os.ReadFile(target.Path)
	check.OK(t, readErr)
	return string(data), err
}

func TestResumingKeepsWhatTheUserAdded(t *testing.T) {
	const want = "Bench run\n# redo\n" +
		"who,a,blocks,bler,samples,seconds,seed,results_version,iqloop,sweep,config,blocks_lost,notes\n" +
		"me,-1.5,20000,0.125,,,,1,1,a,{},,\"007, first\"\n" +
		",9,5,,0,0,0,1,1,a,{},1,\n"
	for _, text := range []string{
		"Bench run,,\nwho,a,blocks,notes,bler,results_version,iqloop,sweep,config\n# redo\n" +
			"me,-1.5,\"20,000\",\"007, first\",12.5%,1,1,a,{}\n",
		"\ufeffsep=;\r\nBench run\r\nwho;a;Blocks;bler;results_version;iqloop;sweep;config;notes\r\n" +
			"me;−1,5;20.000;1,25E-01;1;1;a;{};007, first\r\n# redo;;\r\n",
	} {
		got, err := resumed(t, "r.csv", text)
		check.OK(t, err)
		check.Equal(t, "file", got, want)
		again, err := resumed(t, "r.csv", got)
		check.OK(t, err)
		check.Equal(t, "resumed again", strings.HasPrefix(again, want), true)
	}

	got, err := resumed(t, "r.json",
		`{"results_version":1,"config":"{}","sweep":["a"],"by":"me","points":[{"a":1,"bler":null,"note":"good"}]}`)
	check.OK(t, err)
	check.Mentions(t, got, `"by": "me"`, `"note": "good"`, `"blocks_lost": 1`)
	results, err := parse("r.json", got)
	check.OK(t, err)
	check.Equal(t, "null is no zero", fmt.Sprint(results.Points[0]), "map[a:1]")
}

func TestADamagedFileIsLeftAlone(t *testing.T) {
	const good = "a,blocks,bler,results_version,sweep,config,notes\n1,10,0.5,1,a,{}\n"
	for row, want := range map[string]string{
		"2,many,0.5,1,a,{}":      `r.csv:3: column "blocks": "many" is not a number`,
		"2,2.5,0.5,1,a,{}":       "not a whole number",
		"#REF!,10,0.5,1,a,{}":    "error value",
		",10,0.5,1,a,{}":         "r.csv:3: has no value for a",
		"2,10,1469,1,a,{}":       "no error rate",
		"2,10,0.5,1,a,{seed: 2}": "r.csv:3: its config",
		"2,10,0.":                "r.csv:3: its config",
		"2,10,0.5,1,a,{},T\xfcr": "not UTF-8",
	} {
		got, err := resumed(t, "r.csv", good+row)
		check.Refused(t, err, want)
		check.Equal(t, "file", got, good+row)
	}
}

func TestManyQuickPointsAllReachTheFile(t *testing.T) {
	target := outfile.Target{Path: filepath.Join(t.TempDir(), "r.csv")}
	file, err := Open(target, NewResults("1", "{}", gridOfA), false)
	check.OK(t, err)
	link := plantest.Plan(t, "code: uncoded")
	for a := range 3 * alwaysWritten {
		check.OK(t, file.Add(link, outcomeAt(float64(a)), sim.Checkpoint{}))
	}
	check.OK(t, file.Flush())

	results, err := Read(target.Path)
	check.OK(t, err)
	check.Equal(t, "points", len(results.Points), 3*alwaysWritten)

	grid := Grid{{Path: "a", Values: make([]float64, MaxPoints)}}
	check.Refused(t, CheckRoom("r.csv", strings.Repeat("x", 30_000), grid), "256 MiB")
}

func TestCaveats(t *testing.T) {
	for want, point := range map[string]Point{
		"":                                  {"blocks": 10, "blocks_lost": 0, "tx_power": 4},
		"75% of blocks lost":                {"blocks": 10, "blocks_lost": 30},
		"feedback_power +12%":               {"blocks": 999, "blocks_lost": 0, "feedback_power_excess": 0.12},
		"0.1% of blocks lost, tx_power +3%": {"blocks": 999, "blocks_lost": 1, "tx_power_excess": 0.03},
		"tx_power +48%":                     {"blocks": 10, "tx_power": 1.48},
	} {
		check.Equal(t, fmt.Sprint(point), point.Caveat(), want)
	}
}
