// Package model stores trained networks as safetensors files, and holds the
// built-in ones.
package model

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// MaxBytes limits the size of a model file.
const MaxBytes = 256 << 20

// Tensor is an array of float32 in row-major order.
type Tensor struct {
	Shape  []int
	Values []float32
}

// File is the content of a safetensors file.
type File struct {
	Name     string // for error messages
	Metadata map[string]string
	Tensors  map[string]Tensor
}

type entry struct {
	Type    string `json:"dtype"`
	Shape   []int  `json:"shape"`
	Offsets [2]int `json:"data_offsets"`
}

const metadataKey = "__metadata__"

// checksum covers the architecture and every tensor. It does not depend on how
// a file orders them, so it survives being saved again by another program.
func (f *File) checksum() string {
	sum := sha256.New()
	_, _ = fmt.Fprint(sum, f.Metadata["kind"], f.Metadata["architecture"]) // a hash cannot fail
	for _, name := range slices.Sorted(maps.Keys(f.Tensors)) {
		_, _ = fmt.Fprint(sum, name, f.Tensors[name].Shape)
		_ = binary.Write(sum, binary.LittleEndian, f.Tensors[name].Values)
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// Encode returns the file's bytes, with a checksum added to its metadata.
func (f *File) Encode() ([]byte, error) {
	f.Metadata["sha256"] = f.checksum()
	metadata, err := json.Marshal(f.Metadata)
	if err != nil {
		return nil, err
	}
	header := map[string]json.RawMessage{metadataKey: metadata}
	var data []byte
	for _, name := range slices.Sorted(maps.Keys(f.Tensors)) {
		t, start := f.Tensors[name], len(data)
		for _, v := range t.Values {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(v))
		}
		if header[name], err = json.Marshal(entry{"F32", t.Shape, [2]int{start, len(data)}}); err != nil {
			return nil, err
		}
	}
	text, err := json.Marshal(header)
	for len(text)%8 != 0 {
		text = append(text, ' ')
	}
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), text, data), err
}

// Decode reads a file's bytes, and verifies its checksum if it has one.
func Decode(name string, data []byte) (*File, error) {
	f := &File{Name: name, Metadata: map[string]string{}, Tensors: map[string]Tensor{}}
	if err := f.decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return f, nil
}

func (f *File) decode(data []byte) error {
	if len(data) < 10 || data[8] != '{' {
		return errors.New("not a safetensors file")
	}
	length := binary.LittleEndian.Uint64(data)
	if length > uint64(len(data)-8) {
		return fmt.Errorf("truncated: its header is %d bytes, but the file ends after %d", length, len(data))
	}
	var header map[string]json.RawMessage
	if err := json.Unmarshal(data[8:8+length], &header); err != nil {
		return fmt.Errorf("damaged header: %w", err)
	}
	if text, ok := header[metadataKey]; ok {
		if err := json.Unmarshal(text, &f.Metadata); err != nil {
			return fmt.Errorf("damaged metadata: %w", err)
		}
		delete(header, metadataKey)
	}
	data = data[8+length:]
	unclaimed := len(data)
	for _, name := range slices.Sorted(maps.Keys(header)) {
		t, err := decodeTensor(header[name], data)
		if unclaimed -= 4 * len(t.Values); err == nil && unclaimed < 0 {
			err = errors.New("overlaps another")
		}
		if err != nil {
			return fmt.Errorf("tensor %.60q: %w", name, err)
		}
		f.Tensors[name] = t
	}
	if sum, ok := f.Metadata["sha256"]; ok && sum != f.checksum() {
		return errors.New("damaged: its contents do not match its checksum")
	}
	return nil
}

func decodeTensor(text, data []byte) (Tensor, error) {
	var e entry
	if err := json.Unmarshal(text, &e); err != nil {
		return Tensor{}, err
	}
	size := 4.0
	for _, n := range e.Shape {
		size *= float64(max(n, 0))
	}
	switch start, end := e.Offsets[0], e.Offsets[1]; {
	case e.Type != "F32":
		return Tensor{}, fmt.Errorf("is %.10q, but models are F32", e.Type)
	case start < 0 || end < start || float64(end-start) != size:
		return Tensor{}, errors.New("its offsets do not fit its shape")
	case end > len(data):
		return Tensor{}, fmt.Errorf("truncated: %d bytes are missing", end-len(data))
	}
	t := Tensor{e.Shape, make([]float32, int(size)/4)}
	for i := range t.Values {
		t.Values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[e.Offsets[0]+4*i:]))
		if v := float64(t.Values[i]); math.IsNaN(v) || math.IsInf(v, 0) {
			return Tensor{}, fmt.Errorf("damaged: value %d is %v", i, v)
		}
	}
	return t, nil
}
