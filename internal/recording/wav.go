package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

var le = binary.LittleEndian

const (
	wavPCM, wavFloat, wavExtensible = 1, 3, 0xfffe
	unknownLength                   = math.MaxUint32
)

// chunkAt reads a chunk's header, and tells whether it looks like one.
func (r *Reader) chunkAt(offset int64) (id string, length int64, ok bool) {
	var header [8]byte
	if n, _ := r.data.ReadAt(header[:], offset); n < len(header) {
		return "", 0, false
	}
	id, length = string(header[:4]), int64(le.Uint32(header[4:]))
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 _"
	return id, length, strings.Trim(id, letters) == "" && (id == "data" || id == "kiwi" || offset+8+length <= r.size)
}

// parseWAV walks the chunks. Recorders often leave a wrong length in the data
// chunk, so it is believed only if the end of the file or a chunk follows.
func (r *Reader) parseWAV() error {
	r.Container = "wav"
	var longLength int64
	for offset := int64(12); offset+8 <= r.size; {
		id, length, ok := r.chunkAt(offset)
		if !ok && r.Samples > 0 {
			r.warn(fmt.Sprintf("is truncated or damaged from byte %d on", offset))
			break
		} else if !ok {
			return fmt.Errorf("at byte %d: a damaged or truncated chunk comes before the samples", offset)
		}
		var body [40]byte
		var err error
		if offset += 8; id != "data" {
			_, _ = r.data.ReadAt(body[:min(length, int64(len(body)))], offset) // what is missing stays zero
		}
		switch {
		case id == "fmt " && r.Channels == 0:
			err = r.parseFormat(body[:])
		case id == "ds64":
			longLength = int64(min(le.Uint64(body[8:]), math.MaxInt64/2))
		case id == "auxi" && length >= 36 && body[0] != '<': // SDR Console puts XML here
			r.Frequency = float64(le.Uint32(body[32:]))
		case id == "data" && r.Channels == 0:
			err = errors.New("the samples come before the fmt chunk")
		case id == "data":
			length = r.dataLength(offset, length, longLength)
			err = r.addBytes(offset, length)
		}
		if err != nil {
			return fmt.Errorf("at byte %d: %w", offset-8, err)
		}
		offset += length + length%2
	}
	if r.Channels == 0 {
		return errors.New("has no fmt chunk")
	}
	return nil
}

func (r *Reader) dataLength(offset, stated, long int64) int64 {
	rest := r.size - offset
	if stated == unknownLength && long == 0 {
		return rest
	} else if stated == unknownLength {
		stated = long
	}
	if stated > rest {
		r.warn(fmt.Sprintf("is truncated: its header promises %d more bytes", stated-rest))
		return rest
	}
	if _, _, ok := r.chunkAt(offset + stated + stated%2); !ok && (rest-stated >= 8 || stated == 0) {
		if r.trailingTag(offset + stated) {
			return stated
		}
		r.warn(fmt.Sprintf("gives too short a length for its samples; all %d bytes are read", rest))
		return rest
	}
	return stated
}

// trailingTag tells whether a chunk of metadata, cut short, begins at an offset.
func (r *Reader) trailingTag(offset int64) bool {
	id, _, _ := r.chunkAt(offset)
	return slices.Contains([]string{"LIST", "id3 ", "auxi"}, id)
}

func (r *Reader) parseFormat(body []byte) error {
	code, channels, bits := le.Uint16(body), int(le.Uint16(body[2:])), int(le.Uint16(body[14:]))
	if code == wavExtensible {
		code = le.Uint16(body[24:])
	}
	d := datatype{complex: channels%2 == 0, kind: 'i', bytes: (bits + 7) / 8}
	switch {
	case channels == 0 || channels > maxChannels:
		return fmt.Errorf("%d channels; the range is 1 to %d", channels, maxChannels)
	case code == wavFloat && (bits == 32 || bits == 64):
		d.kind = 'f'
	case code != wavPCM || d.bytes < 1 || d.bytes > 4:
		return fmt.Errorf("encoding %d with %d bits is neither PCM nor floating point", code, bits)
	case d.bytes == 1:
		d.kind = 'u'
	}
	if d.complex {
		channels /= 2
	}
	r.datatype, r.Channels, r.Rate = d, channels, float64(le.Uint32(body[4:]))
	return nil
}

// wavHeader returns a header of fixed size for so many bytes of samples, or for
// an unknown number if that is negative. Past 4 GiB its padding becomes RF64's ds64.
func wavHeader(d datatype, rate, frequency float64, size int64) []byte {
	chunk := func(id string, length uint32, body ...[]byte) []byte {
		return slices.Concat(le.AppendUint32([]byte(id), length), slices.Concat(body...))
	}
	code := uint32(wavPCM)
	if d.kind == 'f' {
		code = wavFloat
	}
	var format []byte
	for _, word := range []uint32{code | uint32(d.size()/d.bytes)<<16, uint32(rate), uint32(min(rate*float64(d.size()), unknownLength)), uint32(d.size() | 8*d.bytes<<16)} {
		format = le.AppendUint32(format, word)
	}
	rest := chunk("fmt ", 16, format)
	if frequency >= 1 && frequency <= math.MaxUint32 {
		auxi := make([]byte, 68)
		le.PutUint32(auxi[32:], uint32(math.Round(frequency)))
		le.PutUint32(auxi[36:], uint32(rate))
		rest = append(rest, chunk("auxi", 68, auxi)...)
	}
	total, sizes := int64(4+36+len(rest)+8)+size, make([]byte, 28)
	outer, inner, outerLength, dataLength := "RIFF", "JUNK", uint32(total), uint32(size)
	if size < 0 || total >= unknownLength {
		outerLength, dataLength = unknownLength, unknownLength
	}
	if total >= unknownLength {
		outer, inner = "RF64", "ds64"
		for i, n := range []int64{total, size, size / int64(d.size())} {
			le.PutUint64(sizes[8*i:], uint64(n))
		}
	}
	return chunk(outer, outerLength, []byte("WAVE"), chunk(inner, 28, sizes), rest, chunk("data", dataLength))
}
