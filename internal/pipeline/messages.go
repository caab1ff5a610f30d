package pipeline

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/packed"
)

// messageFile identifies a file of messages, for RX to tell whether it has a
// copy to count errors against.
type messageFile struct {
	Bytes int64  `json:"bytes"`
	CRC   uint32 `json:"crc"` // of the first MiB
}

// messages is the stream of bits that a code sends: random bits from the seed,
// with a file's bits added modulo 2. That scrambling gives any file unit power.
type messages struct {
	random *dsp.Random
	file   *os.File
	id     messageFile
	bits   []byte
	plain  []byte
}

func (l *Link) seededMessages() *messages {
	return &messages{random: dsp.NewRandom(l.seed, "messages")}
}

func (l *Link) openMessages() (*messages, error) {
	m, path := l.seededMessages(), l.source.built.File
	if path == "" {
		return m, nil
	}
	info, err := os.Stat(path)
	if err == nil && (!info.Mode().IsRegular() || info.Size() == 0) {
		err = fmt.Errorf("%s is empty, or not a regular file", path)
	}
	if err == nil {
		m.file, err = os.Open(path)
	}
	if err != nil {
		return nil, l.source.values.Fail("path", err)
	}
	sum := crc32.NewIEEE()
	if _, err := io.Copy(sum, io.NewSectionReader(m.file, 0, 1<<20)); err != nil {
		return nil, errors.Join(err, m.close())
	}
	m.id = messageFile{info.Size(), sum.Sum32()}
	return m, nil
}

// read returns n bits from a bit position, valid until the next call.
func (m *messages) read(at int64, n int) ([]byte, error) {
	size := packed.Size(int(at%8) + n)
	m.bits = sized(m.bits, size)
	m.random.Bytes(m.bits, at/8)
	if left := m.id.Bytes - at/8; left > 0 {
		m.plain = sized(m.plain, int(min(int64(size), left)))
		if _, err := m.file.ReadAt(m.plain, at/8); err != nil {
			return nil, fmt.Errorf("%s: at byte %d: %w", m.file.Name(), at/8, err)
		}
		subtle.XORBytes(m.bits, m.bits, m.plain)
	}
	packed.ShiftLeft(m.bits, int(at%8))
	return m.bits, nil
}

func (m *messages) close() error {
	if m == nil || m.file == nil {
		return nil
	}
	return m.file.Close()
}

// sized returns buffer with length n, and its contents undefined.
func sized[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }

// messageWriter writes decoded bits or their ratios, with zeros for lost blocks.
type messageWriter struct {
	file      *outfile.File
	scrambler *messages // nil unless the messages came from a file
	limit     int64     // bits
	soft      bool

	next    int64 // bit position
	partial byte  // the bits before next that do not fill a byte
	buffer  []byte
}

func (l *Link) newMessageWriter(s start, resumeBits int64) (w *messageWriter, err error) {
	w = &messageWriter{limit: math.MaxInt64, soft: l.design.SoftNoise > 0}
	if s.message.Bytes > 0 {
		w.scrambler, w.limit = l.seededMessages(), 8*s.message.Bytes
	}
	w.next = min(resumeBits, w.limit)
	if w.file, err = l.sinkTarget().Open(s.run, s.resume); err != nil {
		return nil, l.sink.values.Fail("path", err)
	}
	return w, w.file.Truncate(w.offset(w.next))
}

func (w *messageWriter) offset(bit int64) int64 {
	if w.soft {
		return 4 * bit
	}
	return bit / 8
}

// seek moves on to a bit position, and returns how many of n bits fit there.
func (w *messageWriter) seek(at int64, n int) (int, error) {
	at = min(at, w.limit)
	if !w.soft && at/8 > w.next/8 && w.next%8 != 0 {
		if err := w.file.Append([]byte{w.partial}); err != nil {
			return 0, err
		}
		w.partial = 0
	}
	n = int(min(int64(n), w.limit-at))
	w.next = at + int64(n)
	return n, w.file.PadTo(w.offset(at), 0)
}

func (w *messageWriter) writeBits(bits []byte, at int64, n int) error {
	n, err := w.seek(at, n)
	if err != nil || n == 0 {
		return err
	}
	w.buffer = append(append(w.buffer[:0], bits[:packed.Size(n)]...), 0)
	if w.scrambler != nil {
		key, _ := w.scrambler.read(at, n) // without a file, it cannot fail
		subtle.XORBytes(w.buffer, w.buffer[:packed.Size(n)], key)
	}
	packed.ShiftRight(w.buffer, int(at%8))
	w.buffer[0] |= w.partial
	end := int(at%8) + n
	w.partial = w.buffer[end/8] &^ (0xff >> (end % 8))
	return w.file.Append(w.buffer[:end/8])
}

func (w *messageWriter) writeRatios(llr []float32, at int64) error {
	n, err := w.seek(at, len(llr))
	if err != nil {
		return err
	}
	var key []byte
	if w.scrambler != nil {
		key, _ = w.scrambler.read(at, n) // without a file, it cannot fail
	}
	w.buffer = w.buffer[:0]
	for i, ratio := range llr[:n] {
		if key != nil && packed.Bit(key, i) == 1 {
			ratio = -ratio
		}
		w.buffer = binary.LittleEndian.AppendUint32(w.buffer, math.Float32bits(ratio))
	}
	return w.file.Append(w.buffer)
}

// finish ends the file after so many bits.
func (w *messageWriter) finish(bits int64) error {
	if !w.soft {
		bits = 8 * ceilDiv(bits, 8)
	}
	if _, err := w.seek(max(bits, w.next), 0); err != nil {
		w.file.Abandon()
		return err
	}
	return w.file.Commit()
}
