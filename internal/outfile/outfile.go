// Package outfile writes files so that nothing is lost: a file appears under
// its name only when it is whole, and replaces another only when told to.
package outfile

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrExists means that writing would replace a file.
var ErrExists = errors.New("already exists; choose another name, or give --force to replace it")

// Target is a file to write.
type Target struct {
	Path      string
	Overwrite bool
}

// Check tells early whether the file could be written.
func (t Target) Check() error {
	info, err := os.Stat(t.Path)
	switch {
	case err == nil && info.IsDir():
		return fmt.Errorf("%s is a folder", t.Path)
	case err == nil && info.Mode().IsRegular() && !t.Overwrite:
		return fmt.Errorf("%s %w", t.Path, ErrExists)
	case errors.Is(err, fs.ErrNotExist):
		if _, err := os.Stat(filepath.Dir(t.Path)); err != nil {
			return fmt.Errorf("%s: its folder does not exist", t.Path)
		}
		return nil
	}
	return err
}

// Write writes a whole file at once.
func (t Target) Write(data []byte) error {
	f, err := t.Open(rand.Text()[:8], 0)
	if err != nil {
		return err
	}
	if err := f.Append(data); err != nil {
		f.Abandon()
		return errors.Join(err, os.Remove(f.file.Name()))
	}
	return f.Commit()
}

// File is a Target being written, under the name PATH.TAG.partial. A pipe or
// device is written directly.
type File struct {
	target Target
	file   *os.File
	direct bool
	size   int64
}

// Open starts the file. If keep is above zero, it carries on from that many
// bytes of what an earlier process wrote with the same tag.
func (t Target) Open(tag string, keep int64) (*File, error) {
	if resolved, err := filepath.EvalSymlinks(t.Path); err == nil {
		t.Path = resolved
	}
	f := &File{target: t, size: keep}
	info, err := os.Stat(t.Path)
	exists := err == nil
	if exists && !info.Mode().IsRegular() && !info.IsDir() {
		f.direct = true
		f.file, err = os.OpenFile(t.Path, os.O_WRONLY, 0)
		return f, err
	}
	partial := t.Path + "." + tag + ".partial"
	if _, missing := os.Stat(partial); keep > 0 && exists && missing != nil && info.Size() >= keep {
		err = os.Rename(t.Path, partial) // the earlier process closed it
	} else {
		err = t.Check()
	}
	if err != nil {
		return nil, err
	}
	if f.file, err = os.OpenFile(partial, os.O_RDWR|os.O_CREATE, 0o666); err != nil {
		return nil, err
	}
	if err := f.file.Truncate(keep); err != nil {
		return nil, errors.Join(err, f.file.Close())
	}
	return f, nil
}

// Size returns the bytes written so far.
func (f *File) Size() int64 { return f.size }

// Append adds data to the end.
func (f *File) Append(data []byte) (err error) {
	if f.direct {
		_, err = f.file.Write(data)
	} else {
		_, err = f.file.WriteAt(data, f.size)
	}
	f.size += int64(len(data))
	return err
}

// PadTo lengthens the file to size with copies of fill.
func (f *File) PadTo(size int64, fill byte) error {
	if size <= f.size {
		return nil
	}
	if fill == 0 && !f.direct {
		f.size = size
		return f.file.Truncate(size)
	}
	padding := bytes.Repeat([]byte{fill}, int(min(size-f.size, 1<<16)))
	for f.size < size {
		if err := f.Append(padding[:min(size-f.size, int64(len(padding)))]); err != nil {
			return err
		}
	}
	return nil
}

// Commit closes the file and gives it its name.
func (f *File) Commit() error {
	if err := f.file.Close(); err != nil || f.direct {
		return err
	}
	partial := f.file.Name()
	if err := f.target.Check(); err != nil {
		return fmt.Errorf("%w (the output is kept as %s)", err, partial)
	}
	return os.Rename(partial, f.target.Path)
}

// Abandon closes the file after a failure. What it holds stays under the
// partial name.
func (f *File) Abandon() {
	_ = f.file.Close() // the failure that led here is the one to report
	if !f.direct && f.size == 0 {
		_ = os.Remove(f.file.Name())
	}
}
