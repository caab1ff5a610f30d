package isa

import (
	"slices"
	"testing"
)

func best() Level { return slices.Max(detect()) }

func TestEachVisitsEveryLevelAndRestoresTheBest(t *testing.T) {
	var visited []string
	Each(func(level Level) {
		if Active != level {
			t.Errorf("%v is active during the call for %v", Active, level)
		}
		visited = append(visited, level.String())
	})

	want := map[Level][]string{
		Go: {"go"}, NEON: {"go", "neon"}, AVX2: {"go", "avx2"}, AVX512: {"go", "avx2", "avx512"},
	}[best()]
	if !slices.Equal(visited, want) {
		t.Errorf("visited %v, want %v", visited, want)
	}
	if Active != best() {
		t.Errorf("%v is left active, want %v", Active, best())
	}
}

func TestEachRestoresTheBestAfterAPanic(t *testing.T) {
	defer func() {
		if recover() == nil || Active != best() {
			t.Errorf("want a panic with %v left active, and %v is", best(), Active)
		}
	}()
	Each(func(Level) { panic("a kernel failed") })
}
