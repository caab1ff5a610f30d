package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// This file binds the paths of a scene.

func (s *sceneBinder) bindPaths() error {
	list := s.root.Get(pathsKey)
	if list == nil || list.Shape != config.List {
		cause := errors.New("a scene needs a list of them, such as [{from: a, to: b, channel: [{type: gain, db: -3}]}]")
		return cmp.Or(list, s.root).Fail(pathsKey, cause)
	}
	if len(list.Items) > maxPaths {
		return list.Fail(pathsKey, fmt.Errorf("has %d paths; the limit is %d", len(list.Items), maxPaths))
	}
	for i, entry := range list.Items {
		if entry.Shape == config.Null { // removed with --set
			continue
		}
		v, err := entry.Bind(fmt.Sprint(pathsKey, ".", i), PathKeys(), chain.Channel)
		if err != nil {
			return err
		}
		if err := s.bindEntry(entry, v); err != nil {
			return err
		}
	}
	return nil
}

// bindEntry binds one entry of paths, which with `both` is two paths.
func (s *sceneBinder) bindEntry(entry *config.Node, v param.Values) error {
	path := &Path{Name: pathName(entry), From: s.scene.Node(v.Text("from")), To: s.scene.Node(v.Text("to"))}
	if err := s.checkEntry(path, v); err != nil {
		return err
	}
	if err := s.bindPath(path, nil, entry, v); err != nil {
		return err
	}
	if !v.Bool("both") {
		return nil
	}

	path.Back = &Path{Name: backName(entry), From: path.To, To: path.From}
	if !v.Bool("reciprocal") {
		return s.bindPath(path.Back, nil, entry, v)
	}
	if err := checkTransposable(path); err != nil {
		return v.Fail("reciprocal", err)
	}
	return s.bindPath(path.Back, path, entry, v)
}

// checkTransposable refuses a path with two matrices of gains. The transpose of their
// product has them in the other order, and the way back keeps the order of the stages.
func checkTransposable(path *Path) error {
	var matrices []string
	for _, stage := range path.Link.Chains.Channel.Stages {
		if stage.Mixes && stage.Effect.Fades {
			matrices = append(matrices, stage.Path())
		}
	}
	if len(matrices) > 1 {
		return fmt.Errorf("only one stage may fade between several antennas, and both %s and %s do",
			matrices[0], matrices[1])
	}
	return nil
}

func (s *sceneBinder) checkEntry(path *Path, v param.Values) error {
	unknown := func(key string) error {
		name := v.Text(key)
		return v.Fail(key, fmt.Errorf("unknown node %.70q%s", name, suggest.Nearest(name, s.scene.Names())))
	}
	both := v.Bool("both")
	switch {
	case path.From == nil:
		return unknown("from")
	case path.To == nil:
		return unknown("to")
	case !s.has(path.From, "source"):
		return v.Fail("from", fmt.Errorf("%s has no source", path.From.Name))
	case !s.has(path.To, "sink"):
		return v.Fail("to", fmt.Errorf("%s has no sink", path.To.Name))
	case both && path.From == path.To:
		return v.Fail("both", errors.New("a path from a node to itself has no other way"))
	case both && !s.has(path.To, "source"):
		return v.Fail("both", fmt.Errorf("the way back needs a source at %s", path.To.Name))
	case both && !s.has(path.From, "sink"):
		return v.Fail("both", fmt.Errorf("the way back needs a sink at %s", path.From.Name))
	case !both && v.Bool("reciprocal"):
		return v.Fail("reciprocal", errors.New("needs `both: true`"))
	case !v.Has("name"):
		return nil
	}
	if err := transport.CheckName(v.Text("name")); err != nil {
		return v.Fail("name", err)
	}
	return nil
}

// bindPath binds the link of a path. The first path to a node also binds its rx
// chain, so a stage there that looks upstream finds the stages of that path.
func (s *sceneBinder) bindPath(path, mirrors *Path, entry *config.Node, v param.Values) (err error) {
	if s.names[path.Name] {
		return v.Fail("", fmt.Errorf("two paths are called %s; give one a name", path.Name))
	}
	if len(s.scene.Paths) == maxPaths {
		return v.Fail("", fmt.Errorf("is past the limit of %d paths, in which `both` counts as two", maxPaths))
	}
	s.names[path.Name] = true
	s.scene.Paths = append(s.scene.Paths, path)
	if !slices.Contains(path.From.Carriers, path.To.Part) {
		path.From.Carriers = append(path.From.Carriers, path.To.Part)
	}

	sections := append(s.sendingSections(path.From), entry.Get(chain.Channel))
	first := s.first[path.To]
	if first == nil {
		sections = append(sections, s.hearingSections(path.To)...)
	}
	where := site{from: path.From.Name, to: path.To.Name, path: path.Name, mirrors: mirrors}
	path.Link, err = s.bindLink(where, sections...)
	if err != nil {
		return err
	}

	if first != nil {
		return s.checkSum(path, first, v)
	}
	s.first[path.To] = path
	path.To.Hears = path.Link
	return nil
}

// checkSum refuses a path whose samples cannot be added to those of the first path to its node.
func (s *sceneBinder) checkSum(path, first *Path, v param.Values) error {
	own, other := &path.Link.Chains.Channel, &first.Link.Chains.Channel
	switch {
	case !sameRate(own.Ratio, other.Ratio):
		return v.Fail("", fmt.Errorf("%s reaches %s at a rate of %s, but %s at %s; resample one of them",
			path.Name, path.To.Name, param.Format(own.Ratio*s.plan.Rate), first.Name,
			param.Format(other.Ratio*s.plan.Rate)))
	case own.Antennas != other.Antennas:
		return v.Fail("", fmt.Errorf("%s reaches %s with %d antennas, but %s with %d; "+
			"the key antennas of fading sets how many come out", path.Name, path.To.Name, own.Antennas, first.Name,
			other.Antennas))
	case other.Real && !own.Real:
		return v.Fail("", fmt.Errorf("%s is complex, but %s takes a real signal from its first path, %s; "+
			"list a complex path first", path.Name, path.To.Name, first.Name))
	}
	return nil
}
