package config

import (
	"errors"

	"github.com/iqloop/iqloop/stages/param"
)

// Nested reads an Object parameter. It returns which of count types that names,
// and its checked values.
func Nested(v param.Values, name, kind string, count int, def func(int) (string, []param.Param)) (at int, values param.Values, err error) {
	path := v.Path + "." + name
	node, err := ParseValue(v.ByName[name].Place, v.Text(name))
	if err == nil {
		at, err = node.Choose(path, kind, count, func(i int) string { name, _ := def(i); return name })
	}
	if err == nil {
		_, params := def(at)
		values, err = node.Bind(path, params, "type")
	}
	return at, values, err
}

// UnusedBy refuses a parameter that would silently do nothing.
func UnusedBy(v param.Values, user string, names ...string) error {
	for _, name := range names {
		if v.Given(name) {
			return v.Fail(name, errors.New(user+" cannot use this"))
		}
	}
	return nil
}
