package recording

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/outfile"
)

// maxGaps is how many gaps the metadata lists. Later ones are still zeros.
const maxGaps = 100_000

// Output is a recording to write. Its name chooses the container.
type Output struct {
	outfile.Target
	kind     string // raw, wav, sigmf (an archive) or pair
	datatype datatype
	format   dsp.Format
}

// NewOutput checks a name and a format, which may be empty if the name tells
// it. Containers and standard output are cf32 by default, which loses nothing.
func NewOutput(target outfile.Target, format string) (o Output, err error) {
	o = Output{Target: target, kind: extension(target.Path)}
	switch {
	case sigmfBase(target.Path) != target.Path:
		o.kind, o.Path = "pair", sigmfBase(target.Path)+dataSuffix
	case o.kind != "wav" && o.kind != "sigmf":
		o.kind = "raw"
	}
	if named, _, _ := fromName(target.Path); o.kind != "raw" || target.Path == "-" {
		format = cmp.Or(format, "cf32")
	} else if format = cmp.Or(format, named); format == "" {
		return o, fmt.Errorf("the name %s does not tell a sample format; end it in .cf32, .cs16, .cs8, .cu8, .wav, .sigmf or .sigmf-meta, or give format (--out-format)", target.Path)
	}
	var ok bool
	o.datatype, err = parseDatatype(format)
	if o.format, ok = fastTypes[o.datatype]; err != nil || !ok || o.kind == "wav" && o.format == dsp.CI8 {
		return o, fmt.Errorf("%s cannot be written as %s; use cf32, cs16, cu8 or, except in WAV, cs8", target.Path, format)
	}
	return o, nil
}

// NewRealOutput is NewOutput for a signal in I alone. WAV has 16 bits by default.
func NewRealOutput(target outfile.Target, format string) (Output, error) {
	named := map[string]string{"wav": "cs16", "s16": "cs16", "f32": "cf32"}[extension(target.Path)]
	if complexName, _, _ := fromName(target.Path); named == "" && complexName != "" {
		return Output{}, fmt.Errorf("the name %s stands for complex samples; end it in .wav, .f32, .s16 or .sigmf", target.Path)
	}
	o, err := NewOutput(target, cmp.Or(format, named))
	o.datatype.complex = false
	return o, err
}

// NeedsRate tells whether the container cannot do without a sample rate.
func (o Output) NeedsRate() bool { return o.kind == "wav" }

// Targets returns the files that will be written.
func (o Output) Targets() []outfile.Target {
	if o.kind == "pair" {
		return []outfile.Target{o.Target, {Path: sigmfBase(o.Path) + metaSuffix, Overwrite: o.Overwrite}}
	}
	return []outfile.Target{o.Target}
}

// Writer writes a recording, with zeros in place of lost samples.
type Writer struct {
	Output
	info    Info
	file    *outfile.File
	header  int64
	journal string // a file that keeps the gaps if the process is killed
	raw     []byte
	pairs   []complex64
}

// Create starts the recording, of which info gives the Rate, Frequency and
// Config. With resume it carries on what an earlier process of the run wrote.
func (o Output) Create(info Info, run string, resume bool) (w *Writer, err error) {
	w = &Writer{Output: o, info: info, journal: o.Path + "." + run + ".gaps.partial"}
	w.info.Datatype = o.datatype.String()
	if o.kind == "wav" && math.Round(info.Rate) > math.MaxUint32 {
		return nil, fmt.Errorf("%s: WAV cannot hold a rate of %g; use SigMF", o.Path, info.Rate)
	}
	header, err := w.headerFor(-1)
	if w.header = int64(len(header)); err != nil {
		return nil, err
	}
	closed := int64(math.MaxInt64)
	if resume {
		closed = w.recall(run)
	} else if err := o.Targets()[len(o.Targets())-1].Check(); err != nil {
		return nil, err
	}
	if w.file, err = o.Open(run, resume); err != nil {
		return nil, err
	}
	if w.file.Size() < w.header {
		err = errors.Join(w.file.Truncate(0), w.file.Append(header))
	} else {
		w.info.Samples = min(closed, (w.file.Size()-w.header)/int64(o.datatype.size()))
		err = w.file.Truncate(w.offset(w.info.Samples))
	}
	if err != nil {
		w.file.Abandon()
		return nil, err
	}
	return w, nil
}

// recall reads the gaps that an earlier process noted, and returns how many
// samples there are if it closed the recording.
func (w *Writer) recall(run string) (samples int64) {
	samples = math.MaxInt64
	if _, err := os.Stat(w.Partial(run)); err != nil && w.kind != "raw" {
		if old, err := Open(w.Path, Options{}); err == nil {
			samples, w.Overwrite = old.Samples, true
			for _, gap := range old.Gaps {
				w.noteGap(gap)
			}
			_ = old.Close() // it was only read
			return samples
		}
	}
	text, _ := os.ReadFile(w.journal) // there is none without a gap
	for line := range strings.Lines(string(text)) {
		var gap Gap
		if _, err := fmt.Sscan(line, &gap.Start, &gap.Samples); err == nil {
			w.addGap(gap)
		}
	}
	w.Overwrite = true // the earlier process has checked the names
	return samples
}

func (w *Writer) offset(sample int64) int64 { return w.header + sample*int64(w.datatype.size()) }

func (w *Writer) headerFor(size int64) ([]byte, error) {
	switch w.kind {
	case "wav":
		return wavHeader(w.datatype, math.Round(w.info.Rate), w.info.Frequency, size), nil
	case "sigmf":
		return tarHeader(w.Path, dataSuffix, max(0, size))
	}
	return nil, nil
}

func (w *Writer) addGap(gap Gap) (added bool) {
	gaps := w.info.Gaps
	if n := len(gaps); n > 0 && gaps[n-1].Start+gaps[n-1].Samples == gap.Start {
		gaps[n-1].Samples += gap.Samples
		return true
	} else if n < maxGaps {
		w.info.Gaps = append(gaps, gap)
		return true
	}
	return false
}

func (w *Writer) noteGap(gap Gap) {
	if w.kind == "raw" || w.kind == "wav" || !w.addGap(gap) {
		return
	}
	// The journal only matters after a kill, and a full disk shows in the samples.
	if journal, err := os.OpenFile(w.journal, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err == nil {
		_, _ = fmt.Fprintln(journal, gap.Start, gap.Samples)
		_ = journal.Close()
	}
}

// Write implements stages.Writer. Samples that the file already has are passed over.
func (w *Writer) Write(x []complex64, at int64) (clipped int, err error) {
	if lost := at - w.info.Samples; lost > 0 {
		var zero byte
		if w.format == dsp.CU8 {
			zero = 128
		}
		w.noteGap(Gap{w.info.Samples, lost})
		if err := w.file.PadTo(w.offset(at), zero); err != nil {
			return 0, err
		}
		w.info.Samples = at
	}
	if x = x[min(w.info.Samples-at, int64(len(x))):]; len(x) == 0 {
		return 0, nil
	}
	size := len(x) * w.datatype.size()
	if w.info.Samples += int64(len(x)); !w.datatype.complex {
		x = w.pair(x)
	}
	w.raw = slices.Grow(w.raw[:0], len(x)*w.format.Size())[:len(x)*w.format.Size()]
	clipped = w.format.Encode(w.raw, x, 1)
	return clipped, w.file.Append(w.raw[:size])
}

// pair puts the real parts side by side, two to a sample.
func (w *Writer) pair(x []complex64) []complex64 {
	w.pairs = append(w.pairs[:0], make([]complex64, (len(x)+1)/2)...)
	for i, v := range x {
		dsp.Components(w.pairs)[i] = real(v)
	}
	return w.pairs
}

// Close implements stages.Writer.
func (w *Writer) Close(failed bool) error {
	if failed {
		if w.info.Samples == 0 {
			_ = w.file.Truncate(0) // a header alone is not worth keeping
		}
		w.file.Abandon()
		return nil
	}
	size := w.offset(w.info.Samples) - w.header
	header, errHeader := w.headerFor(size)
	meta, errMeta := metadataText(w.info)
	err := errors.Join(errHeader, errMeta, w.file.Patch(header))
	if err == nil && w.kind == "sigmf" {
		header, err = tarHeader(w.Path, metaSuffix, int64(len(meta)))
		padding := func(n int64) []byte { return make([]byte, -n&(tarBlock-1)) }
		err = errors.Join(err, w.file.Append(slices.Concat(padding(size), header, meta, padding(int64(len(meta))), make([]byte, 2*tarBlock))))
	}
	if err != nil {
		w.file.Abandon()
		return err
	}
	if err = w.file.Commit(); err == nil && w.kind == "pair" {
		err = w.Targets()[1].Write(meta)
	}
	if err == nil && len(w.info.Gaps) > 0 {
		_ = os.Remove(w.journal) // at worst a small file is left
	}
	return err
}
