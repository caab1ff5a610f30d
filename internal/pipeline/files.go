package pipeline

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// output is a file that the link writes, and the object that writes it.
type output struct {
	outfile.Target
	values param.Values
	role   Role
}

func (l *Link) files() (inputs []string, outputs []output) {
	add := func(files []stages.Output, v param.Values, role Role) {
		for _, f := range files {
			outputs = append(outputs, output{outfile.Target(f), v, role})
		}
	}
	inputs = []string{l.source.built.File}
	for _, name := range chainNames {
		for _, o := range l.chains[name] {
			if attached, ok := o.built.(stages.Attached); ok {
				read, written := attached.Files()
				inputs = append(inputs, read)
				add(written, o.values, owner(name))
			}
		}
	}
	add(l.sink.built.Files, l.sink.values, RX)
	return slices.DeleteFunc(inputs, func(path string) bool { return path == "" }), outputs
}

// Outputs returns the files that the link writes; - is standard output.
func (l *Link) Outputs() (paths []string) {
	_, outputs := l.files()
	for _, o := range outputs {
		paths = append(paths, o.Path)
	}
	return paths
}

func (l *Link) sinkTarget() outfile.Target { return outfile.Target(l.sink.built.Files[0]) }

// CheckFiles tells whether this host can read and write all of the link's files.
func (l *Link) CheckFiles() error {
	if err := l.checkSource(); err != nil {
		return err
	}
	for _, name := range chainNames {
		for _, o := range l.chains[name] {
			if attached, ok := o.built.(stages.Attached); ok {
				if read, _ := attached.Files(); read != "" {
					if err := errors.Join(attached.Open(l.session(start{}, o.ratio)), attached.Close(true)); err != nil {
						return err
					}
				}
			}
		}
	}
	return l.checkOutputs(TX, Channel, RX)
}

func (l *Link) checkSource() error {
	if l.source.built.File == "" {
		return nil
	}
	if l.code != nil {
		m, err := l.openMessages()
		return errors.Join(err, m.close())
	}
	reader, err := l.source.built.Open(stages.Session{})
	if err != nil {
		return l.source.values.Fail("path", err)
	}
	return reader.Close()
}

// checkOutputs checks the files that these roles write.
func (l *Link) checkOutputs(roles ...Role) error {
	inputs, outputs := l.files()
	for i, o := range outputs {
		err := o.Check()
		if slices.ContainsFunc(inputs, func(path string) bool { return o.Path != "-" && sameFile(path, o.Path) }) {
			err = fmt.Errorf("%s is also the source", o.Path)
		} else if slices.ContainsFunc(outputs[:i], func(other output) bool { return sameFile(other.Path, o.Path) }) {
			err = fmt.Errorf("%s is written twice", o.Path)
		}
		if err != nil && slices.Contains(roles, o.role) {
			return o.values.Fail("path", err)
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
