package model

import (
	"cmp"
	"errors"

	"github.com/iqloop/iqloop/stages/param"
)

// Param is the key by which a config names a model.
var Param = param.Param{Name: "model", Kind: param.Path, Portable: true, Help: "A built-in name, or a file made by iqloop train"}

// Named opens the config's model, or else the usual one if there is one.
func Named(v param.Values, usual string, read Reader) (*File, error) {
	if !v.Has("model") && usual == "" {
		return nil, v.Fail("", errors.New("needs model, a built-in name or a file; `iqloop list` shows the names, and `iqloop train` makes a file"))
	}
	f, err := open(cmp.Or(v.Text("model"), usual), read)
	if err != nil {
		return nil, v.Fail("model", err)
	}
	return f, nil
}
