package radio

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// With pass_tags, GNU Radio puts a header before the samples: this magic
// number and version, the offset of the first sample, and the tags.
const (
	tagMagic      = "\xf0\x5f\x01"
	tagHeaderSize = len(tagMagic) + 16
)

var errTags = errors.New("its stream tags are damaged")

func appendTagHeader(out []byte, offset int64) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(append(out, tagMagic...), uint64(offset)), 0)
}

// cutTags returns the offset of a message's first sample, and its samples.
func cutTags(message []byte) (offset int64, samples []byte, err error) {
	if len(message) < tagHeaderSize || !bytes.HasPrefix(message, []byte(tagMagic)) {
		return 0, nil, errors.New("it sends no tag header, but tags is true here; make tags match the block's Pass Tags")
	}
	offset, count := int64(binary.LittleEndian.Uint64(message[3:])), binary.LittleEndian.Uint64(message[11:])
	for samples = message[tagHeaderSize:]; count > 0; count-- {
		if len(samples) < 8 {
			return 0, nil, errTags
		}
		if samples, err = skipPMTs(samples[8:], 3); err != nil { // the key, the value and its origin
			return 0, nil, err
		}
	}
	return offset, samples, nil
}

// skipPMTs passes over so many serialised values.
func skipPMTs(data []byte, left int) ([]byte, error) {
	const symbol, pair, vector, dictionary, uniform, tuple = 2, 7, 8, 9, 10, 12
	fixed := map[byte]int{0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
	itemSizes := [...]int{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}
	for ; left > 0; left-- {
		var head [7]byte
		copy(head[:], data)
		size, known := fixed[head[0]]
		switch {
		case head[0] == symbol:
			size = 2 + int(binary.BigEndian.Uint16(head[1:]))
		case head[0] == pair || head[0] == dictionary:
			left += 2
		case head[0] == vector || head[0] == tuple:
			size, left = 4, left+int(binary.BigEndian.Uint32(head[1:]))
		case head[0] == uniform && int(head[1]) < len(itemSizes):
			size = 6 + int(head[6]) + itemSizes[head[1]]*int(binary.BigEndian.Uint32(head[2:]))
		case !known:
			return nil, errTags
		}
		if size >= len(data) {
			return nil, errTags
		}
		data = data[1+size:]
	}
	return data, nil
}
