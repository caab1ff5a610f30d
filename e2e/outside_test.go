//go:build linux

package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

func TestTheManualsStageBuildsOutsideTheModule(t *testing.T) {
	manual := readFile(t, filepath.Join(check.Root(), "docs", "extending.md"))
	folder := filepath.Dir(writeFile(t, "main.go", regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(manual)[1]))
	module := strings.Replace(string(readFile(t, filepath.Join(check.Root(), "go.mod"))), "github.com/iqloop/iqloop", "mine", 1) +
		"require github.com/iqloop/iqloop v0.0.0\nreplace github.com/iqloop/iqloop => " + check.Root() + "\n"
	modfile := writeFile(t, "go.mod", []byte(module))
	for _, command := range [][]string{{"cp", modfile, filepath.Join(check.Root(), "go.sum"), "."}, {check.Program(t, "go"), "build"}} {
		c := exec.Command(command[0], command[1:]...)
		c.Dir, c.Env = folder, append(c.Environ(), "GOPROXY=off")
		if said, err := c.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, said)
		}
	}
	r := launch(t, exec.Command(filepath.Join(folder, "mine"), "run", "awgn", "--json", "--set=stop.samples=1e5", "--set=tx=[{type: fold, limit: 0}]")).report()
	check.Equal(t, "power after the stage", *r.TXPower, 0)
}
