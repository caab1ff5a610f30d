package linear

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/textfile"
)

// Limits of a matrix.
const (
	MaxColumns    = 1 << 16
	MaxOnes       = 1 << 20
	MaxAlistBytes = 64 << 20
)

// ReadAlist reads MacKay's alist format, gzipped or not, as people really write
// it: lists padded with zeros or not, in any order, with # comments, with the
// rows first, or with only the columns' lists.
func ReadAlist(path string) (*Matrix, error) {
	data, err := textfile.ReadBytes(path, MaxAlistBytes)
	if err != nil {
		return nil, err
	}
	return ParseAlist(path, data)
}

type line struct {
	number int
	values []int32
}

type alist struct {
	name  string
	lines []line
	last  int // the number of the line read last
}

func (a *alist) fail(cause string) error { return fmt.Errorf("%s:%d: %s", a.name, a.last, cause) }

func (a *alist) next(what string) ([]int32, error) {
	if len(a.lines) == 0 {
		return nil, a.fail("the file ends before " + what)
	}
	values := a.lines[0].values
	a.last, a.lines = a.lines[0].number, a.lines[1:]
	return values, nil
}

// ParseAlist is ReadAlist for a file's bytes. The name is for error messages.
func ParseAlist(name string, data []byte) (*Matrix, error) {
	if unzip, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		if data, err = io.ReadAll(io.LimitReader(unzip, MaxAlistBytes)); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	a := &alist{name: name}
	for content := range strings.Lines(text) {
		content, _, _ = strings.Cut(content, "#")
		a.last++
		var values []int32
		for field := range strings.FieldsSeq(content) {
			value, err := strconv.ParseInt(field, 10, 32)
			if err != nil || value < 0 {
				return nil, a.fail(fmt.Sprintf("%.20q is not a count or an index", field))
			}
			values = append(values, int32(value))
		}
		if values != nil {
			a.lines = append(a.lines, line{a.last, values})
		}
	}
	return a.parse()
}

func (a *alist) parse() (*Matrix, error) {
	sizes, err := a.next("its sizes")
	if err != nil {
		return nil, err
	}
	if len(sizes) != 2 || slices.Min(sizes) < 1 || slices.Max(sizes) > MaxColumns {
		return nil, a.fail(fmt.Sprintf("the first line must be two sizes from 1 to %d", MaxColumns))
	}
	first, second := int(sizes[0]), int(sizes[1])
	if _, err := a.next("its largest weights"); err != nil {
		return nil, err
	}
	var weights [2][]int32
	if len(a.lines) != first { // otherwise the columns' lists follow at once
		if weights, err = a.weights(first, second); err != nil {
			return nil, err
		}
	}
	lists, err := a.lists(first, second, weights[0], nil)
	if err != nil {
		return nil, err
	}
	crossed := make([][]int32, second)
	for i, list := range lists {
		for _, j := range list {
			crossed[j] = append(crossed[j], int32(i))
		}
	}
	if len(a.lines) > 0 {
		if _, err := a.lists(second, first, weights[1], crossed); err != nil {
			return nil, err
		}
	}
	if _, end := a.next(""); end == nil {
		return nil, a.fail("more follows the last list")
	}
	if first < second { // a code has more columns than rows
		return &Matrix{N: second, Rows: lists}, nil
	}
	return &Matrix{N: first, Rows: crossed}, nil
}

// weights reads both lists of weights, which may run over several lines.
func (a *alist) weights(counts ...int) (weights [2][]int32, err error) {
	for side, count := range counts {
		for len(weights[side]) < count {
			values, err := a.next("its weights")
			if err != nil {
				return weights, err
			}
			weights[side] = append(weights[side], values...)
		}
		if len(weights[side]) > count {
			return weights, a.fail(fmt.Sprintf("there should be %d weights up to here, not %d", count, len(weights[side])))
		}
	}
	return weights, nil
}

// lists reads count lists of indices from 1 to limit, and checks them against
// their weights and the other side's view, where those are known.
func (a *alist) lists(count, limit int, weights []int32, expected [][]int32) (lists [][]int32, err error) {
	for ones := 0; len(lists) < count; {
		i := len(lists)
		list, err := a.next(fmt.Sprintf("list %d of %d", i+1, count))
		if err != nil {
			return nil, err
		}
		list = slices.DeleteFunc(list, func(index int32) bool { return index == 0 })
		for j := range list {
			list[j]--
		}
		slices.Sort(list)
		switch ones += len(list); {
		case len(list) > 0 && int(list[len(list)-1]) >= limit:
			return nil, a.fail(fmt.Sprintf("index %d is beyond the size of %d", list[len(list)-1]+1, limit))
		case len(slices.Compact(slices.Clone(list))) < len(list):
			return nil, a.fail("an index is repeated")
		case weights != nil && len(list) != int(weights[i]):
			return nil, a.fail(fmt.Sprintf("%d indices, where the weight is given as %d; indices count from 1", len(list), weights[i]))
		case expected != nil && !slices.Equal(list, expected[i]):
			return nil, a.fail("this list disagrees with the lists of the other direction")
		case ones > MaxOnes:
			return nil, a.fail(fmt.Sprintf("the matrix has more than %d ones", MaxOnes))
		}
		lists = append(lists, list)
	}
	return lists, nil
}
