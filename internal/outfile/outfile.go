// Package outfile writes files so that nothing is lost: a file appears under
// its name only when it is whole, and replaces another only when told to.
package outfile

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrExists means that writing would replace a file.
var ErrExists = errors.New("already exists; choose another name, or give --force to replace it")

// Stdout is what the path - writes.
var Stdout = os.Stdout

// Target is a file to write.
type Target struct {
	Path      string
	Overwrite bool
}

// Check tells early whether the file could be written.
func (t Target) Check() error {
	info, err := os.Stat(t.Path)
	switch {
	case t.Path == "-":
		return nil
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
	f, err := t.Open(rand.Text()[:8], false)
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

func (t Target) resolved() Target {
	if path, err := filepath.EvalSymlinks(t.Path); err == nil {
		t.Path = path
	}
	return t
}

// Partial returns the file's name while it is written.
func (t Target) Partial(tag string) string { return t.resolved().Path + "." + tag + ".partial" }

// Open starts the file. With resume, it carries on what an earlier process
// wrote with the same tag.
func (t Target) Open(tag string, resume bool) (*File, error) {
	if t.Path == "-" {
		return &File{target: t, file: Stdout, direct: true}, nil
	}
	info, err := os.Stat(t.Path)
	exists := err == nil
	if exists && !info.Mode().IsRegular() && !info.IsDir() {
		file, err := os.OpenFile(t.Path, os.O_WRONLY, 0)
		return &File{target: t, file: file, direct: true}, err
	}
	f, partial := &File{target: t.resolved()}, t.Partial(tag)
	if _, missing := os.Stat(partial); resume && exists && missing != nil {
		err = os.Rename(f.target.Path, partial) // the earlier process closed it
	} else {
		err = t.Check()
	}
	if err != nil {
		return nil, err
	}
	if f.file, err = os.OpenFile(partial, os.O_RDWR|os.O_CREATE, 0o666); err != nil {
		return nil, err
	}
	f.size, err = f.file.Seek(0, io.SeekEnd)
	return f, err
}

// Truncate sets the file's length. A pipe keeps what it has been given.
func (f *File) Truncate(size int64) error {
	if f.size = size; f.direct {
		return nil
	}
	return f.file.Truncate(size)
}

// Patch rewrites the start of the file, unless it is a pipe.
func (f *File) Patch(header []byte) (err error) {
	if !f.direct {
		_, err = f.file.WriteAt(header, 0)
	}
	return err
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
		return f.Truncate(size)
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
