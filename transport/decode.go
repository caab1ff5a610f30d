package transport

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/iqloop/iqloop/dsp"
)

// Why a message is not a frame.
var (
	ErrMalformed = errors.New("transport: malformed frame")
	ErrOversized = errors.New("transport: oversized frame")
	ErrVersion   = errors.New("transport: frame of another version")
)

// Decoder reads frames. Its zero value is ready. It checks every length
// against the bytes that remain, so no input makes it allocate more than a frame.
type Decoder struct {
	data   []byte
	reader bytes.Reader
	unpack *msgpack.Decoder
}

// envelope is what Decode needs besides the Frame's own fields.
type envelope struct {
	version        int64
	scale          float64
	run, format    []byte
	payload        []byte
	formatIsStated bool
}

// Decode fills f from a message, reusing f's slices. After an error f holds
// nothing of use. Keys that it does not know are skipped.
func (d *Decoder) Decode(f *Frame, message []byte) error {
	if d.unpack == nil {
		d.unpack = msgpack.NewDecoder(&d.reader)
	}
	d.data = message
	d.reader.Reset(message)
	*f = Frame{Run: f.Run, Index: -1, Times: f.Times[:0], Samples: f.Samples[:0]}
	e := envelope{scale: 1}
	err := d.fields(f, &e)
	if e.version > Version {
		return fmt.Errorf("%w: %d, where this iqloop reads %d", ErrVersion, e.version, Version)
	}
	if err == nil {
		err = e.check(f)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	n := len(e.payload) / f.Format.Size()
	if n > MaxSamples {
		return fmt.Errorf("%w: %d samples, where the limit is %d", ErrOversized, n, MaxSamples)
	}
	if f.Run != string(e.run) {
		f.Run = string(e.run)
	}
	f.Samples = slices.Grow(f.Samples, n)[:n]
	f.Format.Decode(f.Samples, e.payload, float32(e.scale))
	return nil
}

func (e *envelope) check(f *Frame) error {
	switch {
	case string(e.format) == "ci16":
		f.Format = dsp.CI16
	case string(e.format) != "cf32" && (e.formatIsStated || len(e.payload) > 0):
		return errors.New("format is neither cf32 nor ci16")
	}
	switch {
	case e.version != Version:
		return errors.New("no version")
	case !validName(e.run):
		return errors.New("run is not 1 to 64 letters, digits, - and _")
	case f.Index < 0 || f.Index > MaxIndex || f.Seq < 0:
		return errors.New("index or seq is missing or out of range")
	case !(f.Rate >= 0 && f.Rate <= math.MaxFloat32) || !(e.scale > 0 && e.scale <= math.MaxFloat32):
		return errors.New("rate or scale is out of range")
	case len(e.payload)%f.Format.Size() != 0:
		return errors.New("data ends in the middle of a sample")
	}
	return nil
}

func (d *Decoder) fields(f *Frame, e *envelope) error {
	if len(d.data) == 0 || msgpcode.IsExt(d.data[0]) {
		return errors.New("not a map")
	}
	count, err := d.unpack.DecodeMapLen()
	for ; err == nil && count > 0; count-- {
		var key []byte
		if key, err = d.bytes(); err == nil {
			err = d.field(f, e, key)
		}
	}
	if err == nil && d.reader.Len() > 0 {
		return errors.New("bytes follow the map")
	}
	return err
}

func (d *Decoder) field(f *Frame, e *envelope, key []byte) (err error) {
	switch string(key) {
	case "v":
		e.version, err = d.unpack.DecodeInt64()
	case "run":
		e.run, err = d.bytes()
	case "seq":
		f.Seq, err = d.unpack.DecodeInt64()
	case "index":
		f.Index, err = d.unpack.DecodeInt64()
	case "rate":
		f.Rate, err = d.unpack.DecodeFloat64()
	case "times":
		f.Times, err = d.integers(f.Times[:0])
	case "source":
		var ends []int64
		if ends, err = d.integers(f.Source[:0]); err == nil && (len(ends) != 2 || ends[0] < 0 || ends[1] < ends[0] || ends[1] > MaxIndex) {
			err = errors.New("source is not a range")
		}
		f.Resized = true
	case "gap":
		f.Gap, err = d.unpack.DecodeBool()
	case "end":
		f.End, err = d.unpack.DecodeBool()
	case "late":
		f.Late, err = d.unpack.DecodeBool()
	case "format":
		e.format, err = d.bytes()
		e.formatIsStated = true
	case "scale":
		e.scale, err = d.unpack.DecodeFloat64()
	case "data":
		e.payload, err = d.bytes()
	default:
		err = d.skip()
	}
	return err
}

func (d *Decoder) integers(list []int64) ([]int64, error) {
	count, err := d.unpack.DecodeArrayLen()
	if count > MaxTimes {
		return list, errors.New("a list is too long")
	}
	for ; err == nil && count > 0; count-- {
		var t int64
		t, err = d.unpack.DecodeInt64()
		list = append(list, t)
	}
	return list, err
}

// bytes returns a string or binary value without copying it.
func (d *Decoder) bytes() ([]byte, error) {
	n, err := d.unpack.DecodeBytesLen()
	if err != nil {
		return nil, err
	}
	return d.take(max(n, 0))
}

func (d *Decoder) take(n int) ([]byte, error) {
	if n < 0 || n > d.reader.Len() {
		return nil, io.ErrUnexpectedEOF
	}
	rest := d.data[len(d.data)-d.reader.Len():]
	d.reader.Reset(rest[n:])
	return rest[:n], nil
}

// skip passes over one value. The library's own Skip recurses without limit,
// and allocates whatever length a value claims.
func (d *Decoder) skip() error {
	for left := 1; left > 0; left-- {
		code, err := d.unpack.PeekCode()
		n := 0
		switch {
		case err != nil:
		case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
			n, err = d.unpack.DecodeMapLen()
			left += 2 * n
		case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
			n, err = d.unpack.DecodeArrayLen()
			left += n
		case msgpcode.IsString(code) || msgpcode.IsBin(code):
			_, err = d.bytes()
		case msgpcode.IsExt(code):
			if _, n, err = d.unpack.DecodeExtHeader(); err == nil {
				_, err = d.take(n)
			}
		default:
			err = d.unpack.Skip()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
