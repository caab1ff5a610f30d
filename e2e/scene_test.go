package e2e

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// lockstepScene runs a cell and a phone whose radios are testdata/timed_radio.py. It
// returns the scene's process, and a function that starts either radio.
func lockstepScene(t *testing.T, transmitsFirst bool) (*process, func(node string, ahead int) *process) {
	interpreter := python(t, "zmq, numpy")
	ports := map[string][2]string{}
	config := "rate: 1.92M\nframe: 1920\nmax_wait: 0.4\npaths: [{from: cell, to: phone, both: true}]\nnodes:\n"
	for _, node := range []string{"cell", "phone"} {
		tx, rx := "tcp://"+freeAddress(t), "tcp://"+freeAddress(t)
		ports[node] = [2]string{tx, rx}
		config += fmt.Sprintf("  %s: {source: {type: srsran, address: %q, rx_port: %q}, "+
			"sink: {type: srsran, address: %q}, transmits_first: %t}\n", node, tx, rx, rx, transmitsFirst)
	}

	run := iqloop(t, "run", writeFile(t, "scene.yaml", []byte(config)), "--json")
	return run, func(node string, ahead int) *process {
		const script, subframes = "testdata/timed_radio.py", "200"
		tx, rx := ports[node][0], ports[node][1]
		return launch(t, exec.Command(interpreter, script, node, tx, rx, fmt.Sprint(ahead), subframes))
	}
}

func TestAPhoneThatJoinsLateOrRestartsKeepsItsTiming(t *testing.T) {
	t.Parallel()
	run, radio := lockstepScene(t, true)
	cell := radio("cell", 4)
	for visit := 1; visit <= 2; visit++ {
		eventually(t, "the scene to go on without the phone", func() bool {
			return strings.Contains(run.log.String(), "node phone sends nothing")
		})
		radio("phone", 1).succeeds()
		heard := func() bool { return strings.Count(cell.out.String(), "\n") >= visit }
		eventually(t, "the cell to hear the phone", heard)
	}
	check.Equal(t, "what else the cell says", strings.ReplaceAll(cell.out.String(), "late by 0\n", ""), "")

	run.interrupt()
	check.Equal(t, "the phone was missed", run.report().Nodes["phone"].Silent > 0, true)
}

func TestPeersThatTransmitOnlyOnceTheyHaveReceivedDoNotDeadlock(t *testing.T) {
	t.Parallel()
	run, radio := lockstepScene(t, false)
	cell := radio("cell", 0)
	eventually(t, "the cell to send", func() bool { return strings.Contains(run.log.String(), "node cell is sending") })
	radio("phone", 0).succeeds()
	eventually(t, "the cell to hear the phone", func() bool { return strings.Contains(cell.out.String(), "late by") })

	run.interrupt()
	check.Equal(t, "the phone was heard", run.report().Nodes["phone"].Samples.Sent > 0, true)
}
