package recording

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const tarBlock = 512

// member is where a file lies in an archive. Nothing is ever unpacked.
type member struct{ offset, size int64 }

func (r *Reader) members() (map[string]member, error) {
	file := io.NewSectionReader(r.data, 0, r.size)
	archive, members := tar.NewReader(file), map[string]member{}
	for len(members) < maxSegments {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil && len(members) == 0 {
			return nil, fmt.Errorf("not a SigMF archive, which is an uncompressed tar file: %w", err)
		} else if err != nil {
			r.warn("is truncated or damaged")
			break
		}
		offset, _ := file.Seek(0, io.SeekCurrent) // staying put cannot fail
		if header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.major"] != "" {
			return nil, fmt.Errorf("member %.100q is sparse; unpack the archive first", header.Name)
		}
		if header.Typeflag == tar.TypeReg && !strings.HasPrefix(path.Base(header.Name), "._") { // macOS adds those
			members[path.Clean(header.Name)] = member{offset, min(header.Size, r.size-offset)}
		}
	}
	return members, nil
}

func (r *Reader) parseArchive() error {
	members, err := r.members()
	if err != nil {
		return err
	}
	base, err := r.chooseMember(members)
	if err != nil {
		return err
	}
	meta := members[base+metaSuffix]
	data, err := io.ReadAll(io.NewSectionReader(r.data, meta.offset, min(meta.size, maxMetadata)))
	if err != nil {
		return err
	}
	m, err := parseMetadata(fmt.Sprintf("%.100q", base+metaSuffix), data)
	if err != nil {
		return err
	}
	name := base + dataSuffix
	if m.Global.Dataset != "" {
		name = path.Join(path.Dir(base), m.Global.Dataset)
	}
	if err := r.adopt(m); err != nil {
		return err
	}
	samples, ok := members[name]
	if !ok {
		return &NoDataError{r.Info, fmt.Errorf("the archive lacks %.100q", name)}
	}
	return r.layOut(m, samples.offset, samples.size)
}

func (r *Reader) chooseMember(members map[string]member) (string, error) {
	var bases, names []string
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if base, ok := strings.CutSuffix(name, metaSuffix); ok {
			bases, names = append(bases, base), append(names, path.Base(base))
		}
	}
	switch at := slices.Index(names, r.Member); {
	case len(bases) == 0:
		return "", errors.New("the archive has no " + metaSuffix + " file, perhaps because it is truncated")
	case at >= 0:
		return bases[at], nil
	case r.Member != "":
		return "", fmt.Errorf("the archive has no recording %q; it has %.200q", r.Member, names)
	case len(bases) > 1:
		r.warn(fmt.Sprintf("holds the recordings %.200q; the first is read, and member (--member) chooses another", names))
	}
	return bases[0], nil
}

// tarHeader returns the one block that begins a member of an archive at file.
func tarHeader(file, suffix string, size int64) ([]byte, error) {
	name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
	if len(name) > 44 { // a longer one would need more blocks
		name = "recording"
	}
	var block bytes.Buffer
	err := tar.NewWriter(&block).WriteHeader(&tar.Header{
		Name: name + "/" + name + suffix, Size: size, Mode: 0o644, ModTime: time.Now().Truncate(time.Second), Format: tar.FormatGNU,
	})
	return block.Bytes(), err
}
