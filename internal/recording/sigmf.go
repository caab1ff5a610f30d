package recording

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/textfile"
)

const (
	metaSuffix, dataSuffix = ".sigmf-meta", ".sigmf-data"
	maxMetadata            = 128 << 20
	gapLabel               = "gap"
)

// number is a JSON number, which real files also write as a string or null.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	value, err := strconv.ParseFloat(strings.Trim(string(text), `" `), 64)
	if *n = number(value); err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return fmt.Errorf("%.40s is not a number", text)
	}
	return nil
}

func (n number) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, float64(n), 'f', -1, 64), nil
}

// count returns a number that must be a count.
func (n number) count(key string) (int64, error) {
	if n < 0 || n > maxSamples || n != number(int64(n)) {
		return 0, fmt.Errorf("%s is %g, which is not a count", key, n)
	}
	return int64(n), nil
}

type metadata struct {
	Global struct {
		Datatype   string          `json:"core:datatype"`
		Version    json.RawMessage `json:"core:version"`
		Rate       number          `json:"core:sample_rate,omitempty"`
		Channels   number          `json:"core:num_channels,omitempty"`
		Offset     number          `json:"core:offset,omitempty"`
		Trailing   number          `json:"core:trailing_bytes,omitempty"`
		Dataset    string          `json:"core:dataset,omitempty"`
		Recorder   json.RawMessage `json:"core:recorder,omitempty"`
		Extensions json.RawMessage `json:"core:extensions,omitempty"`
		Config     string          `json:"iqloop:config,omitempty"`
	} `json:"global"`
	Captures    []capture    `json:"captures"`
	Annotations []annotation `json:"annotations"`
}

type capture struct {
	Start     *number `json:"core:sample_start"`
	Length    number  `json:"core:length,omitempty"` // SDRangel's, in place of a start
	Header    number  `json:"core:header_bytes,omitempty"`
	Global    *number `json:"core:global_index,omitempty"`
	Frequency number  `json:"core:frequency,omitempty"`
}

type annotation struct {
	Start number          `json:"core:sample_start"`
	Count number          `json:"core:sample_count"`
	Label json.RawMessage `json:"core:label"`
}

func sigmfBase(path string) string {
	if kind := extension(path); kind == metaSuffix[1:] || kind == dataSuffix[1:] {
		return strings.TrimSuffix(path, filepath.Ext(path))
	}
	return path
}

func parseMetadata(name string, data []byte) (*metadata, error) {
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	m := &metadata{}
	if err := json.Unmarshal([]byte(text), m); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			name += fmt.Sprint(":", 1+strings.Count(text[:min(int(syntax.Offset), len(text))], "\n"))
		} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			err = fmt.Errorf("%s cannot be a JSON %s", cmp.Or(wrong.Field, "the metadata"), wrong.Value)
		}
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if set := m.Global.Dataset; strings.ContainsAny(set, `/\:`) || set == ".." {
		return nil, fmt.Errorf("%s: core:dataset must be a bare file name, not %.100q", name, set)
	}
	return m, nil
}

func (r *Reader) openPair(base string) error {
	data, err := textfile.ReadBytes(base+metaSuffix, maxMetadata)
	if err != nil {
		return err
	}
	m, err := parseMetadata(base+metaSuffix, data)
	if err != nil {
		return err
	}
	path := base + dataSuffix
	if m.Global.Dataset != "" {
		path = filepath.Join(filepath.Dir(base), m.Global.Dataset)
	}
	if err := r.adopt(m); err != nil {
		return err
	}
	if err := r.attach(path); err != nil {
		return &NoDataError{r.Info, err}
	}
	return r.layOut(m, 0, r.size)
}

// NoDataError means that SigMF metadata has no samples beside it.
type NoDataError struct {
	Info  Info
	cause error
}

func (e *NoDataError) Error() string {
	return "the metadata has no samples beside it: " + e.cause.Error()
}

// adopt takes the description of the samples.
func (r *Reader) adopt(m *metadata) (err error) {
	if m.Global.Datatype == "" {
		return errors.New("core:datatype is missing from global")
	}
	if r.datatype, err = parseDatatype(m.Global.Datatype); err != nil {
		return fmt.Errorf("core:datatype: %w", err)
	}
	channels, err := cmp.Or(m.Global.Channels, 1).count("core:num_channels")
	if err != nil || channels > maxChannels {
		return fmt.Errorf("core:num_channels is %g; the range is 1 to %d", m.Global.Channels, maxChannels)
	}
	r.Info = Info{
		Container: "sigmf", Datatype: r.datatype.String(), Channels: int(channels),
		Rate: float64(m.Global.Rate), Captures: max(1, len(m.Captures)), Config: m.Global.Config,
	}
	for _, c := range m.Captures {
		if r.Frequency = cmp.Or(r.Frequency, float64(c.Frequency)); c.Frequency != 0 && float64(c.Frequency) != r.Frequency {
			r.warn("has captures at different frequencies; the first is reported")
			break
		}
	}
	return nil
}

// starts returns the first sample of each capture, counted from the dataset's first.
func (m *metadata) starts() (starts []int64, err error) {
	var next, origin number
	if len(m.Captures) > 0 && m.Captures[0].Start != nil && *m.Captures[0].Start >= m.Global.Offset {
		origin = m.Global.Offset
	}
	for i, c := range m.Captures {
		if c.Start != nil {
			next = *c.Start - origin
		}
		start, err := next.count("core:sample_start")
		if err == nil && i > 0 && start < starts[i-1] {
			err = errors.New("core:sample_start is before that of the capture above it")
		}
		if err != nil {
			return nil, fmt.Errorf("capture %d: %w", i, err)
		}
		starts, next = append(starts, start), next+c.Length
	}
	return starts, nil
}

// layOut finds the samples in a range of the file, between the captures' headers.
func (r *Reader) layOut(m *metadata, offset, size int64) error {
	trailing, errTrailing := m.Global.Trailing.count("core:trailing_bytes")
	starts, errStarts := m.starts()
	if err := errors.Join(errTrailing, errStarts); err != nil {
		return err
	}
	end := offset + size - trailing
	var stored int64
	var lead *number // global index minus sample index
	for i, c := range m.Captures {
		header, err := c.Header.count("core:header_bytes")
		if err != nil {
			return fmt.Errorf("capture %d: %w", i, err)
		}
		samples := starts[i] - stored
		if samples > (end-offset)/r.frameSize() {
			r.warn(fmt.Sprintf("is truncated: it ends before capture %d", i))
			break
		}
		if err := r.add(offset, samples); err != nil {
			return err
		}
		offset, stored = offset+samples*r.frameSize()+header, starts[i]
		if i == 0 {
			lead = new(number(0))
		}
		if c.Global != nil {
			now := *c.Global - number(stored)
			if err := r.skipped(now-*lead, i); err != nil {
				return err
			}
			lead = &now
		}
	}
	if err := r.addBytes(offset, max(0, end-offset)); err != nil {
		return err
	}
	r.annotate(m)
	return nil
}

// skipped notes the samples that a capture's global index passes over.
func (r *Reader) skipped(samples number, capture int) error {
	if samples < 1 || capture == 0 {
		return nil
	}
	gap := Gap{r.Samples, int64(min(samples, maxSamples))}
	if r.Gaps = append(r.Gaps, gap); r.FillGaps {
		return r.add(-1, gap.Samples)
	}
	r.warn("has gaps between its captures, which are closed up; fill_gaps puts zeros in them")
	return nil
}

func (r *Reader) annotate(m *metadata) {
	beyond := false
	for _, a := range m.Annotations {
		beyond = beyond || a.Start+a.Count-m.Global.Offset > number(r.Samples)
		if m.Global.Config != "" && string(a.Label) == strconv.Quote(gapLabel) {
			r.Gaps = append(r.Gaps, Gap{int64(a.Start), int64(a.Count)})
		}
	}
	if beyond {
		r.warn("may be truncated: its annotations go on past its last sample")
	}
}

// metadataText returns the metadata of a recording that iqloop wrote.
func metadataText(info Info) ([]byte, error) {
	m := metadata{Captures: []capture{{Start: new(number(0)), Frequency: number(info.Frequency)}}, Annotations: []annotation{}}
	g := &m.Global
	g.Datatype, g.Rate, g.Config = info.Datatype, number(info.Rate), info.Config
	g.Version, g.Recorder = []byte(`"1.2.0"`), []byte(`"iqloop"`)
	g.Extensions = []byte(`[{"name": "iqloop", "version": "1.0.0", "optional": true}]`)
	for _, gap := range info.Gaps {
		m.Annotations = append(m.Annotations, annotation{number(gap.Start), number(gap.Samples), []byte(strconv.Quote(gapLabel))})
	}
	text, err := json.MarshalIndent(m, "", "  ")
	return append(text, '\n'), err
}
