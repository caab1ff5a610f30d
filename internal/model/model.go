package model

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/internal/textfile"
)

// The versions of the model format. A file has the lowest that describes it, so
// an older iqloop reads all the models that it can run, and refuses the others.
const (
	versionFirst = 1
	// VersionActive adds feedback codes whose receiver replies, or that are told the SNR.
	VersionActive = 2
	// Version is the latest.
	Version = VersionActive
)

// The keys of a model's metadata.
const (
	versionKey      = "iqloop_model"
	kindKey         = "kind"
	summaryKey      = "summary"
	architectureKey = "architecture"
	checksumKey     = "sha256"
)

const (
	suffix            = ".safetensors"
	fingerprintDigits = 16 // of the checksum: 64 bits are ample to tell models apart
)

//go:embed builtin/*.safetensors
var builtin embed.FS

// Names lists the built-in models, in alphabetical order.
func Names() []string {
	names, _ := fs.Glob(builtin, "builtin/*") // the pattern is valid
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), suffix)
	}
	slices.Sort(names)
	return names
}

// Reader returns a file's bytes, or an error if there are more than limit.
type Reader = func(path string, limit int64) ([]byte, error)

// Open reads a built-in model, or else the file of that name. It refuses a file
// that is damaged, is no model, or has a later Version.
func Open(name string) (*File, error) { return OpenWith(name, textfile.ReadBytes) }

// OpenWith is Open with another way to read a file.
func OpenWith(name string, read Reader) (*File, error) {
	data, err := builtin.ReadFile("builtin/" + name + suffix)
	if err != nil {
		data, err = read(name, MaxBytes)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: no such file or built-in model%s", name, suggest.Nearest(name, Names()))
	}
	if err != nil {
		return nil, err
	}

	file, err := Decode(name, data)
	if err != nil {
		return nil, err
	}
	version, err := strconv.Atoi(file.Metadata[versionKey])
	if err != nil {
		return nil, fmt.Errorf("%s: a safetensors file, but not an iqloop model", name)
	}
	if version > Version {
		return nil, fmt.Errorf("%s: a model of version %d, but this iqloop reads up to %d; upgrade it",
			name, version, Version)
	}
	return file, nil
}

// New returns a model file of a network, which shares the memory of its weights.
// The kind is the type of the code or stage that uses it, the summary is for
// people, and the architecture is JSON.
func New(kind, summary string, architecture []byte, p *layers.Params) *File {
	file := &File{
		Metadata: map[string]string{
			versionKey:      strconv.Itoa(versionFirst),
			kindKey:         kind,
			summaryKey:      summary,
			architectureKey: string(architecture),
		},
		Tensors: map[string]Tensor{},
	}
	for _, t := range p.Tensors {
		file.Tensors[t.Name] = Tensor{Shape: t.Shape, Values: t.In(p.Values)}
	}
	return file
}

// Require marks a model that a reader of an earlier version would misread.
func (f *File) Require(version int) { f.Metadata[versionKey] = strconv.Itoa(version) }

// Architecture reads the architecture of a model that must be of this kind. The
// caller must still check its sizes.
func Architecture[T any](f *File, kind string) (T, error) {
	var architecture T
	if f.Metadata[kindKey] != kind {
		return architecture, fmt.Errorf("%s is a model for %.40q, not for %s", f.Name, f.Metadata[kindKey], kind)
	}
	if err := json.Unmarshal([]byte(f.Metadata[architectureKey]), &architecture); err != nil {
		return architecture, fmt.Errorf("%s: damaged architecture: %w", f.Name, err)
	}
	return architecture, nil
}

// Fingerprint identifies the architecture and the weights.
func (f *File) Fingerprint() string { return f.checksum()[:fingerprintDigits] }

// Fill copies the weights into a network, whose every tensor the file must have.
func (f *File) Fill(p *layers.Params) error {
	for _, t := range p.Tensors {
		stored, ok := f.Tensors[t.Name]
		if !ok {
			return fmt.Errorf("%s does not fit the architecture: it lacks tensor %s", f.Name, t.Name)
		}
		if !slices.Equal(stored.Shape, t.Shape) {
			return fmt.Errorf("%s does not fit the architecture: tensor %s is %v, not %v",
				f.Name, t.Name, stored.Shape, t.Shape)
		}
		copy(t.In(p.Values), stored.Values)
	}
	return nil
}
