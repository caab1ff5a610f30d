package plan

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// output is a file that the link writes, and the part and the role that write it.
type output struct {
	target outfile.Target
	values param.Values
	role   roles.Role
}

// fail names the key that gives the file, which in a send stage is that of its sink.
func (o output) fail(cause error) error {
	if !o.values.Has(nestedSinkKey) {
		return o.values.Fail("path", cause)
	}
	return o.values.Fail(nestedSinkKey+".path", cause)
}

func (p *Plan) outputs() []output {
	var all []output
	add := func(files []stages.Output, values param.Values) {
		for _, file := range files {
			all = append(all, output{target: outfile.Target(file), values: values, role: p.owner(values.Path)})
		}
	}
	for _, stage := range p.Chains.Stages() {
		add(stage.Writes, stage.Values)
	}
	for _, sink := range p.sinks() {
		add(sink.Files, sink.Values)
	}
	return all
}

// Outputs returns the files that the link writes; - is standard output.
func (p *Plan) Outputs() []string {
	var paths []string
	for _, o := range p.outputs() {
		paths = append(paths, o.target.Path)
	}
	return paths
}

// OutputsOf returns the files that one role writes.
func (p *Plan) OutputsOf(role roles.Role) []outfile.Target {
	var targets []outfile.Target
	for _, o := range p.outputs() {
		if o.role == role {
			targets = append(targets, o.target)
		}
	}
	return targets
}

// TXOutputs returns the files that a node's tx chain writes.
func (n *Node) TXOutputs() []outfile.Target {
	if n.Sends == nil {
		return nil
	}
	var targets []outfile.Target
	for _, stage := range n.Sends.Chains.TX.Stages {
		for _, file := range stage.Writes {
			targets = append(targets, outfile.Target(file))
		}
	}
	return targets
}

// Inputs returns the files that the link streams from; - is standard input.
func (p *Plan) Inputs() []string {
	var paths []string
	for _, source := range p.sources() {
		paths = append(paths, source.File)
	}
	for _, stage := range p.Chains.Stages() {
		paths = append(paths, stage.Reads)
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" })
}

// CheckFiles tells whether this host can read and write all of the link's files.
// What it finds suspect in them goes to the journal.
func (p *Plan) CheckFiles(journal *report.Journal) error {
	if err := p.checkSource(journal.Warn); err != nil {
		return err
	}
	for _, stage := range p.Chains.Stages() {
		if stage.Reads == "" {
			continue
		}
		alone, err := chain.New(chain.Spec{Stages: []chain.Stage{stage}}, nil, journal.Warn)
		if err != nil {
			return err
		}
		if err := alone.Open(p.Session(journal)); err != nil {
			return err
		}
		if err := alone.Close(true); err != nil {
			return err
		}
	}
	return p.CheckOutputs(p.Roles()...)
}

func (p *Plan) checkSource(warn func(string)) error {
	if p.Scene != nil {
		return p.Scene.checkSources(warn)
	}
	if p.Source.File == "" {
		return nil
	}
	if p.Code != nil {
		file, _, err := p.Source.OpenMessages()
		if err != nil {
			return err
		}
		return file.Close()
	}
	reader, err := p.Source.Open(stages.Session{}, warn)
	if err != nil {
		return err
	}
	return reader.Close()
}

// OpenMessages opens the source's file as the bytes that a code sends.
func (s Source) OpenMessages() (file *os.File, size int64, err error) {
	info, err := os.Stat(s.File)
	if err != nil {
		return nil, 0, s.Values.Fail("path", err)
	}
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return nil, 0, s.Values.Fail("path", errors.New(s.File+" is empty, or not a regular file"))
	}
	file, err = os.Open(s.File)
	if err != nil {
		return nil, 0, s.Values.Fail("path", err)
	}
	return file, info.Size(), nil
}

// CheckOutputs checks the files that these roles write.
func (p *Plan) CheckOutputs(writers ...roles.Role) error {
	return p.checkOutputs(writers, func(outfile.Target) bool { return false })
}

// CheckResumed is CheckOutputs for a role that joins a run. A file may exist if ours
// says that it is the run's own.
func (p *Plan) CheckResumed(writer roles.Role, ours func(outfile.Target) bool) error {
	return p.checkOutputs([]roles.Role{writer}, ours)
}

func (p *Plan) checkOutputs(writers []roles.Role, ours func(outfile.Target) bool) error {
	inputs, outputs := p.Inputs(), p.outputs()
	for i, o := range outputs {
		if !slices.Contains(writers, o.role) {
			continue
		}
		if err := checkClash(o.target, inputs, outputs[:i]); err != nil {
			return o.fail(err)
		}
	}
	for _, o := range outputs { // after all clashes, which --force would not mend
		if !slices.Contains(writers, o.role) {
			continue
		}
		o.target.Overwrite = o.target.Overwrite || ours(o.target)
		if err := o.target.Check(); err != nil {
			return o.fail(err)
		}
	}
	return nil
}

func checkClash(target outfile.Target, inputs []string, earlier []output) error {
	for _, input := range inputs {
		if target.Path != "-" && sameFile(input, target.Path) {
			return fmt.Errorf("%s is also the source", target.Path)
		}
	}
	for _, other := range earlier {
		if sameFile(other.target.Path, target.Path) {
			return fmt.Errorf("%s is written twice", target.Path)
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB) && infoA.Mode().IsRegular()
	}
	a, _ = filepath.Abs(a) // it fails only without a working folder, and then both are empty
	b, _ = filepath.Abs(b)
	return a == b
}
