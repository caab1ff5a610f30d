package config

import (
	"errors"
	"fmt"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/stages/param"
)

// Bind checks a mapping against declared parameters and fills in defaults.
// The caller reads the other keys that it allows.
func (n *Node) Bind(path string, params []param.Param, others ...string) (param.Values, error) {
	values := param.Values{ByName: map[string]param.Value{}, Place: n.Place, Path: path}
	if err := n.checkKeys(path, params, others); err != nil {
		return values, err
	}
	for _, p := range params {
		given, err := n.chosen(path, p, params)
		switch {
		case err != nil:
			return values, err
		case given != nil:
			values.ByName[p.Name], err = given.value(join(path, p.Name), p)
		case p.Default != "":
			values.ByName[p.Name], err = p.Parse(p.Default)
		}
		if err != nil {
			return values, err
		}
	}
	return values, nil
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

func (n *Node) checkKeys(path string, params []param.Param, others []string) error {
	if n.Shape == List || n.Shape == Scalar && !slices.Contains(others, "type") {
		return n.Fail(path, errors.New("must be a mapping, such as {key: value}"))
	}
	var known []string
	for _, p := range params {
		known = append(known, p.Name)
	}
	known = append(known, others...)
	for _, item := range n.Items {
		if slices.Contains(known, item.Key) || item.Shape == Null && item.Edit > 0 {
			continue
		}
		return item.Fail(path, fmt.Errorf("unknown key %.60q%s", item.Key, suggest.Nearest(item.Key, known)))
	}
	return nil
}

// chosen returns p's node, or nil if it is absent or a later edit gave one of
// its alternatives, in which case it is also made null.
func (n *Node) chosen(path string, p param.Param, params []param.Param) (*Node, error) {
	var names []string
	var last *Node
	for _, other := range params {
		if other.Name != p.Name && (p.OneOf == "" || other.OneOf != p.OneOf) {
			continue
		}
		names = append(names, other.Name)
		switch given := n.Get(other.Name); {
		case given == nil:
		case last == nil || given.Edit > last.Edit:
			last = given
		case given.Edit == last.Edit:
			return nil, given.Fail(path, fmt.Errorf("give %s or %s, not both", last.Key, given.Key))
		}
	}
	if last == nil && p.Required {
		return nil, n.Fail(path, errors.New("needs "+strings.Join(names, " or ")))
	}
	if own := n.Get(p.Name); own != last {
		if own != nil {
			own.Shape = Null
		}
		return nil, nil
	}
	return last, nil
}

func (n *Node) value(path string, p param.Param) (v param.Value, err error) {
	isList := p.Kind == param.Complex || p.Kind == param.Records
	switch count := float64(len(n.Items)); {
	case p.Kind == param.Object:
		v.Text = n.String()
	case n.Shape == Scalar:
		v, err = p.Parse(n.Text)
	case !isList:
		err = errors.New("must be a single value: " + p.Range())
	case n.Shape != List || count < p.Min || count > p.Max:
		err = errors.New("must be " + p.Range())
	default:
		return n.list(path, p)
	}
	if err != nil {
		return v, n.Fail(path, err)
	}
	v.Place = n.Place
	return v, nil
}

func (n *Node) list(path string, p param.Param) (param.Value, error) {
	v := param.Value{Place: n.Place}
	for i, item := range n.Items {
		at := join(path, strconv.Itoa(i))
		if p.Kind == param.Records {
			record, err := item.Bind(at, p.Fields)
			if err != nil {
				return v, err
			}
			v.Records = append(v.Records, record)
			continue
		}
		c, ok := item.complexNumber()
		if !ok || !(cmplx.Abs(c) <= 1e9) {
			return v, item.Fail(at, fmt.Errorf("%.40s is not a number up to 1e9, such as 0.5, 1+2j or [1, 2]", item))
		}
		v.Complex = append(v.Complex, c)
	}
	return v, nil
}

func (n *Node) complexNumber() (complex128, bool) {
	if n.Shape == List && len(n.Items) == 2 {
		re, errRe := param.ParseNumber(n.Items[0].Text)
		im, errIm := param.ParseNumber(n.Items[1].Text)
		return complex(re, im), errRe == nil && errIm == nil
	}
	c, err := strconv.ParseComplex(strings.NewReplacer("j", "i", " ", "", "−", "-").Replace(n.Text), 128)
	return c, err == nil
}

// Choose returns which of count types, of a kind such as stage, the node names.
func (n *Node) Choose(path, kind string, count int, name func(int) string) (int, error) {
	var names []string
	for i := range count {
		names = append(names, name(i))
	}
	if at := slices.Index(names, n.Type()); at >= 0 {
		return at, nil
	} else if n.Type() == "" {
		return 0, n.Fail(path, fmt.Errorf("needs a type, such as {type: %s}", names[0]))
	} else if t := n.Get("type"); t != nil {
		n = t
	}
	return 0, n.Fail(path, fmt.Errorf("unknown %s %.60q%s", kind, n.Text, suggest.Nearest(n.Text, names)))
}
