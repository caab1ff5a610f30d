// Package recording reads and writes files of samples.
package recording

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/outfile"
)

var rawFormats = map[string]dsp.Format{
	"cf32": dsp.CF32, "cfile": dsp.CF32, "fc32": dsp.CF32,
	"cs16": dsp.CI16, "sc16": dsp.CI16, "ci16": dsp.CI16,
	"cs8": dsp.CI8, "ci8": dsp.CI8, "cu8": dsp.CU8,
}

// FormatOf returns the named format, or else the one that the path ends in.
func FormatOf(path, name string) (dsp.Format, error) {
	if name == "" {
		name = strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	}
	format, ok := rawFormats[name]
	if !ok {
		return 0, fmt.Errorf("the name %s does not tell its sample format; give format: cf32, cs16, cs8 or cu8", path)
	}
	return format, nil
}

// Reader reads a raw file.
type Reader struct {
	file    *os.File
	format  dsp.Format
	samples int64
	repeat  bool
	raw     []byte
}

// Open opens a raw file. With repeat, it reads as if the file never ended.
func Open(path string, format dsp.Format, repeat bool, warn func(string)) (*Reader, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", path)
	case info.Size() < int64(format.Size()):
		return nil, fmt.Errorf("%s holds no samples", path)
	}
	if extra := info.Size() % int64(format.Size()); extra != 0 {
		warn(fmt.Sprintf("%s ends in the middle of a sample; its last %d bytes are left out", path, extra))
	}
	file, err := os.Open(path)
	return &Reader{file: file, format: format, samples: info.Size() / int64(format.Size()), repeat: repeat}, err
}

// Read implements stages.Reader.
func (r *Reader) Read(x []complex64, at int64) (int, error) {
	done := 0
	for done < len(x) && (r.repeat || at < r.samples) {
		at %= r.samples
		n := int(min(int64(len(x)-done), r.samples-at))
		r.raw = slices.Grow(r.raw[:0], n*r.format.Size())[:n*r.format.Size()]
		if _, err := r.file.ReadAt(r.raw, at*int64(r.format.Size())); errors.Is(err, io.EOF) {
			return done, fmt.Errorf("%s became shorter while it was read", r.file.Name())
		} else if err != nil {
			return done, err
		}
		r.format.Decode(x[done:done+n], r.raw, 1)
		done, at = done+n, at+int64(n)
	}
	return done, nil
}

// Length implements stages.Reader.
func (r *Reader) Length() (int64, bool) { return r.samples, !r.repeat }

// Close implements stages.Reader.
func (r *Reader) Close() error { return r.file.Close() }

// Writer writes a raw file, with zeros in place of lost samples.
type Writer struct {
	file   *outfile.File
	format dsp.Format
	raw    []byte
}

// Create starts a raw file, or resumes it at a sample index.
func Create(target outfile.Target, format dsp.Format, run string, resume int64) (*Writer, error) {
	file, err := target.Open(run, resume*int64(format.Size()))
	return &Writer{file: file, format: format}, err
}

// Write implements stages.Writer.
func (w *Writer) Write(x []complex64, at int64) (int, error) {
	var zero byte
	if w.format == dsp.CU8 {
		zero = 128
	}
	if err := w.file.PadTo(at*int64(w.format.Size()), zero); err != nil {
		return 0, err
	}
	w.raw = slices.Grow(w.raw[:0], len(x)*w.format.Size())[:len(x)*w.format.Size()]
	clipped := w.format.Encode(w.raw, x, 1)
	return clipped, w.file.Append(w.raw)
}

// Close implements stages.Writer.
func (w *Writer) Close(failed bool) error {
	if failed {
		w.file.Abandon()
		return nil
	}
	return w.file.Commit()
}
