package model

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/layers"
)

func example(t testing.TB) (*layers.Params, []byte) {
	var p layers.Params
	layers.NewDense(&p, "layer", 2, 3)
	p.Initialise(1)
	data, err := New("test", "an example", []byte("{}"), &p).Encode()
	check.OK(t, err)
	return &p, data
}

// The layout is that of the safetensors specification.
func TestAForeignFileIsRead(t *testing.T) {
	header := `{"b":{"dtype":"F32","shape":[1,2],"data_offsets":[0,8]}}`
	length := binary.LittleEndian.AppendUint64(nil, uint64(len(header)))
	values := []byte{0, 0, 0x80, 0x3f, 0, 0, 0, 0xc0}
	f, err := Decode("x", slices.Concat(length, []byte(header), values))
	check.OK(t, err)
	check.Equal(t, "values", slices.Equal(f.Tensors["b"].Values, []float32{1, -2}), true)
}

func TestDamageIsNamed(t *testing.T) {
	p, good := example(t)
	open := func(data []byte) (*File, error) {
		path := filepath.Join(t.TempDir(), "my.safetensors")
		check.OK(t, os.WriteFile(path, data, 0o600))
		return Open(path)
	}
	flipped := slices.Clone(good)
	flipped[len(good)-4] ^= 1
	for want, data := range map[string][]byte{
		"not a safetensors file": []byte("seed: 1\nrate: 2\n"),
		"its header is":          good[:50],
		"bytes are missing":      good[:len(good)-1],
		"checksum":               flipped,
		"models are F32":         bytes.ReplaceAll(good, []byte("F32"), []byte("F16")),
		"do not fit its shape":   bytes.ReplaceAll(good, []byte("[3,2]"), []byte("[9,9]")),
		"upgrade":                bytes.ReplaceAll(good, []byte(`model":"1"`), []byte(`model":"3"`)),
		"not an iqloop model":    bytes.ReplaceAll(good, []byte("iqloop_model"), []byte("someone_else")),
	} {
		_, err := open(data)
		check.Refused(t, err, "my.safetensors", want)
	}

	f, err := open(good)
	check.OK(t, err)
	check.OK(t, f.Fill(p))
	_, err = Architecture[struct{}](f, "other")
	check.Refused(t, err, `for "test", not for other`)
	var wider layers.Params
	layers.NewDense(&wider, "layer", 2, 4)
	check.Refused(t, f.Fill(&wider), "layer.weight is [3 2], not [4 2]")
}

func FuzzDecode(f *testing.F) {
	_, good := example(f)
	f.Add(good)
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Decode("fuzz", data)
		if err != nil {
			return
		}
		values := 0
		for _, tensor := range file.Tensors {
			values += len(tensor.Values)
		}
		if 4*values > len(data) {
			t.Errorf("%d values from %d bytes", values, len(data))
		}
	})
}
