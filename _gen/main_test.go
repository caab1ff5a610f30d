package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

// The kernels themselves are tested beside their twins, as they are committed.
func TestTheCommittedFilesAreWhatTheGeneratorsGive(t *testing.T) {
	texts, err := generate()
	if err != nil {
		t.Fatal(err)
	}
	for path, text := range texts {
		committed, err := os.ReadFile(filepath.Join("..", path))
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(text, committed) {
			t.Errorf("%s is out of date: run `go run .` in _gen", path)
		}
	}
}
