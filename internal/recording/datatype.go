package recording

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"

	"github.com/iqloop/iqloop/dsp"
)

// datatype is how a file stores one channel's sample.
type datatype struct {
	complex   bool
	kind      byte // f, i or u
	bytes     int  // in a component
	bigEndian bool
}

var (
	datatypePattern = regexp.MustCompile(`^([rc])(f32|f64|[iu](?:8|16|32))(_le|_be)?$`)
	rawNames        = map[string]string{
		"cf32": "cf32_le", "cfile": "cf32_le", "fc32": "cf32_le", "cf64": "cf64_le", "fc64": "cf64_le",
		"cs16": "ci16_le", "sc16": "ci16_le", "ci16": "ci16_le", "cs32": "ci32_le",
		"cs8": "ci8", "sc8": "ci8", "ci8": "ci8", "cu8": "cu8",
		"f32": "rf32_le", "s16": "ri16_le",
	}
	fastTypes = map[datatype]dsp.Format{
		{true, 'f', 4, false}: dsp.CF32, {true, 'i', 2, false}: dsp.CI16, {true, 'i', 1, false}: dsp.CI8, {true, 'u', 1, false}: dsp.CU8,
	}
)

// parseDatatype reads a SigMF datatype, or the ending of a raw file's name.
func parseDatatype(name string) (datatype, error) {
	if full, ok := rawNames[name]; ok {
		name = full
	}
	m := datatypePattern.FindStringSubmatch(name)
	if m == nil {
		return datatype{}, fmt.Errorf("%.30q is no sample format; use cf32, cs16, cs8, cu8 or a SigMF datatype such as ri16_be", name)
	}
	bits, _ := strconv.Atoi(m[2][1:]) // the pattern allows only digits
	return datatype{m[1] == "c", m[2][0], bits / 8, m[3] == "_be" && bits > 8}, nil
}

// String returns the SigMF name.
func (d datatype) String() string {
	name := fmt.Sprintf("%s%c%d", map[bool]string{true: "c", false: "r"}[d.complex], d.kind, 8*d.bytes)
	if d.bytes == 1 {
		return name
	}
	return name + map[bool]string{true: "_be", false: "_le"}[d.bigEndian]
}

func (d datatype) size() int {
	if d.complex {
		return 2 * d.bytes
	}
	return d.bytes
}

// decode reads samples that are stride bytes apart. Integers span -1 to 1.
func (d datatype) decode(dst []complex64, src []byte, stride int) {
	if format, ok := fastTypes[d]; ok && stride == d.size() {
		format.Decode(dst, src, 1)
		return
	}
	for i := range dst {
		var im float32
		if d.complex {
			im = d.component(src[i*stride+d.bytes:])
		}
		dst[i] = complex(d.component(src[i*stride:]), im)
	}
}

func (d datatype) component(src []byte) float32 {
	var padded [8]byte
	var top uint64 // the value's bits, at the top of the word
	if copy(padded[:], src[:d.bytes]); d.bigEndian {
		top = binary.BigEndian.Uint64(padded[:])
	} else {
		top = binary.LittleEndian.Uint64(padded[:]) << (64 - 8*d.bytes)
	}
	switch {
	case d.kind == 'i':
		return float32(int64(top)) / (1 << 63)
	case d.kind == 'u':
		return float32(int64(top^1<<63)) / (1 << 63)
	case d.bytes == 4:
		return math.Float32frombits(uint32(top >> 32))
	}
	return float32(math.Float64frombits(top))
}
