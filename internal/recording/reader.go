// Package recording reads and writes files of samples: raw, IQ WAV and SigMF.
// It streams, so memory does not grow with a file's length.
package recording

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// Limits on a recording, far above real use.
const (
	maxChannels = 1024
	maxSegments = 1 << 20
	maxSamples  = 1 << 53
)

// Info is what a recording says of itself. Zero is an unknown Rate or Frequency.
type Info struct {
	Container string  `json:"container"` // raw, wav or sigmf
	Datatype  string  `json:"datatype"`
	Channels  int     `json:"channels"`
	Samples   int64   `json:"samples"`
	Rate      float64 `json:"rate,omitempty"`
	Frequency float64 `json:"frequency,omitempty"`
	Captures  int     `json:"captures,omitempty"`
	Gaps      []Gap   `json:"gaps,omitempty"`
	Config    string  `json:"config,omitempty"` // of the link that wrote it
}

// Gap is a run of lost samples.
type Gap struct {
	Start   int64 `json:"start"`
	Samples int64 `json:"samples"`
}

// Options says how to read a recording.
type Options struct {
	Format  string // of a raw file whose name does not tell
	Channel int
	Member  string // which recording of an archive
	// Repeat reads as if the file never ended, and FillGaps puts zeros where
	// SigMF captures skip samples.
	Repeat, FillGaps bool
	Warn             func(string)
}

// segment is count runs of samples, stride bytes apart.
type segment struct {
	first         int64 // sample index
	offset        int64 // in the file, or -1 for zeros
	samples       int64 // in each run
	count, stride int64
}

// Reader reads one channel of a recording, at any index.
type Reader struct {
	Info
	Options
	name     string
	data     io.ReaderAt
	size     int64
	closer   io.Closer
	datatype datatype
	segments []segment
	raw      []byte
}

// Open opens a recording of any kind. A SigMF pair goes by either file's name,
// or by the name that they share.
func Open(path string, o Options) (*Reader, error) {
	r := &Reader{Options: o, name: path}
	if err := r.open(path); err != nil {
		if !strings.Contains(err.Error(), path) {
			err = fmt.Errorf("%s: %w", path, err)
		}
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Reader) open(path string) error {
	kind := extension(path)
	if _, err := os.Stat(path); err != nil {
		if _, err := os.Stat(sigmfBase(path) + metaSuffix); err == nil {
			kind = "sigmf-meta"
		}
	}
	var err error
	if kind == "sigmf-meta" || kind == "sigmf-data" && r.Format == "" {
		err = r.openPair(sigmfBase(path))
	} else if err = r.attach(path); err == nil {
		err = r.parse(kind)
	}
	if err != nil {
		return err
	}
	_, rate, frequency := fromName(path)
	r.Rate, r.Frequency = cmp.Or(r.Rate, rate), cmp.Or(r.Frequency, frequency)
	return r.finish()
}

func (r *Reader) attach(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	} else if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.Open(path)
	if err == nil {
		r.data, r.size, r.closer = file, info.Size(), file
	}
	return err
}

// parse reads a recording that is one file, going by its first bytes where they tell.
func (r *Reader) parse(kind string) error {
	var head [12]byte
	_, _ = r.data.ReadAt(head[:], 0) // a shorter file leaves zeros, which are no signature
	isWAV := string(head[8:]) == "WAVE" && slices.Contains([]string{"RIFF", "RF64", "BW64"}, string(head[:4]))
	format, _, _ := fromName(r.name)
	switch format = cmp.Or(r.Format, format); {
	case isWAV:
		return r.parseWAV()
	case kind == "sigmf":
		return r.parseArchive()
	case kind == "wav" && r.Format == "":
		return errors.New("not a WAV file: it does not begin with RIFF and WAVE")
	case slices.Contains([]string{"gz", "xz", "zip", "zst", "bz2"}, kind) && r.Format == "":
		return errors.New("is compressed; unpack it first")
	case format == "":
		return errors.New("its name does not tell its sample format; give format (--format) as cf32, cs16, cs8 or cu8")
	}
	d, err := parseDatatype(format)
	if err != nil {
		return err
	}
	r.Container, r.datatype, r.Channels = "raw", d, 1
	return r.addBytes(0, r.size)
}

func (r *Reader) frameSize() int64 { return int64(r.datatype.size() * r.Channels) }

func (r *Reader) warn(text string) {
	if r.Warn != nil {
		r.Warn(r.name + " " + text)
	}
}

// addBytes appends the whole samples in a range of the file.
func (r *Reader) addBytes(offset, length int64) error {
	if extra := length % r.frameSize(); extra != 0 {
		r.warn(fmt.Sprintf("is truncated: it ends in the middle of a sample, and %d bytes are left out", extra))
	}
	return r.add(offset, length/r.frameSize())
}

func (r *Reader) add(offset, samples int64) error {
	if samples <= 0 {
		return nil
	}
	if samples > maxSamples-r.Samples || len(r.segments) == maxSegments {
		return fmt.Errorf("has more than %d samples, or more than %d pieces", int64(maxSamples), maxSegments)
	}
	next := segment{first: r.Samples, offset: offset, samples: samples, count: 1}
	r.Samples += samples
	if n := len(r.segments); n > 0 && offset >= 0 {
		last := &r.segments[n-1]
		if last.count == 1 {
			last.stride = offset - last.offset
		}
		if last.offset >= 0 && last.samples == samples && last.offset+last.count*last.stride == offset {
			last.count++
			return nil
		}
	}
	r.segments = append(r.segments, next)
	return nil
}

func (r *Reader) finish() error {
	r.Datatype = r.datatype.String()
	switch {
	case r.Samples == 0:
		return errors.New("holds no samples")
	case r.Channel < 0 || r.Channel >= r.Channels:
		return fmt.Errorf("has no channel %d; it has %d, numbered from 0", r.Channel, r.Channels)
	case r.Rate != 0 && !(r.Rate >= 1 && r.Rate <= 1e12):
		r.warn(fmt.Sprintf("gives a rate of %g, which is ignored", r.Rate))
		r.Rate = 0
	}
	return nil
}

// Read implements stages.Reader.
func (r *Reader) Read(x []complex64, at int64) (done int, err error) {
	for n := 0; done < len(x) && (r.Repeat || at < r.Samples); done, at = done+n, at+int64(n) {
		at %= r.Samples
		i, found := slices.BinarySearchFunc(r.segments, at, func(s segment, at int64) int { return cmp.Compare(s.first, at) })
		if !found {
			i--
		}
		s, size := r.segments[i], r.frameSize()
		run, within := (at-s.first)/s.samples, (at-s.first)%s.samples
		n = int(min(int64(len(x)-done), s.samples-within, 1<<20/size))
		if s.offset < 0 {
			clear(x[done : done+n])
			continue
		}
		r.raw = slices.Grow(r.raw[:0], n*int(size))[:n*int(size)]
		if got, err := r.data.ReadAt(r.raw, s.offset+run*s.stride+within*size); got < len(r.raw) {
			return done, fmt.Errorf("%s: at sample %d: %w", r.name, at, err)
		}
		r.datatype.decode(x[done:done+n], r.raw[r.Channel*r.datatype.size():], int(size))
	}
	return done, nil
}

// Length implements stages.Reader.
func (r *Reader) Length() (int64, bool) { return r.Samples, !r.Repeat }

// Close implements stages.Reader.
func (r *Reader) Close() error {
	if r.closer == nil {
		return nil
	}
	return r.closer.Close()
}
