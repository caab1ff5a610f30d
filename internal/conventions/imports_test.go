package conventions

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

const module = "github.com/iqloop/iqloop/"

// tiers lists the packages from the top down. A package may import those of lower
// tiers, and those of its own only if that tier is shared. An entry also stands
// for the packages below its folder, unless one has an entry of its own.
var tiers = []struct {
	packages []string
	shared   bool
}{
	{packages: []string{"cmd", "scripts", "e2e"}, shared: true},
	{packages: []string{"stages/pipeline"}},
	{packages: []string{
		"internal/web", "internal/supervise", "internal/sweep", "internal/plot", "internal/catalog", "internal/bench",
	}, shared: true},
	{packages: []string{"internal/live", "internal/sim", "internal/latency", "internal/learn"}},
	{packages: []string{"internal/mixer"}},
	{packages: []string{"internal/ends", "internal/plan/plantest"}},
	{packages: []string{"internal/plan"}},
	{packages: []string{"internal/chain"}},
	{packages: []string{"internal/report"}},
	{packages: []string{"stages/stagetest"}},
	{packages: []string{"stages/code"}},
	{packages: []string{"stages"}},
	{packages: []string{"internal/recipe", "internal/registry"}},
	{packages: []string{"internal/config", "configs"}},
	{packages: []string{"stages/param"}},
	// Codes, frames, files and devices know nothing of configs.
	{packages: []string{
		"codecs", "feedback", "transport", "internal/model", "internal/layers",
		"internal/recording", "internal/radio", "internal/soapy", "internal/zmtp", "internal/queue",
		"internal/hub", "internal/motion", "internal/orbit",
	}, shared: true},
	{packages: []string{"dsp"}, shared: true},
	// Small tools know nothing of signals.
	{packages: []string{
		"internal/check", "internal/conventions", "internal/isa", "internal/memory", "internal/outfile",
		"internal/pace", "internal/packed", "internal/printable", "internal/roles", "internal/stats",
		"internal/socket", "internal/suggest", "internal/table", "internal/textfile",
	}, shared: true},
}

// tierOf returns a package's place in tiers, or -1 if it has none.
func tierOf(pkg string) int {
	for ; pkg != "." && pkg != "stages"; pkg = path.Dir(pkg) {
		if tier := listedTier(pkg); tier >= 0 {
			return tier
		}
		if path.Dir(pkg) == "stages" { // each package there has its own job
			return -1
		}
	}
	return listedTier(pkg)
}

func listedTier(pkg string) int {
	for i, tier := range tiers {
		if slices.Contains(tier.packages, pkg) {
			return i
		}
	}
	return -1
}

func mayImport(importer, imported string) bool {
	from, to := tierOf(importer), tierOf(imported)
	return from < to || from == to && tiers[from].shared
}

// source is a Go file that was written by hand.
type source struct {
	name   string // from the repository's root, with slashes
	syntax *ast.File
	lines  *token.FileSet
}

// sources parses the repository's Go files, tests included.
func sources(t *testing.T) []source {
	t.Helper()
	var all []source
	root := check.Root()
	check.OK(t, filepath.WalkDir(root, func(file string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(file) != ".go" {
			return err
		}
		lines := token.NewFileSet()
		syntax, err := parser.ParseFile(lines, file, nil, parser.ParseComments)
		if err == nil && !ast.IsGenerated(syntax) {
			name := filepath.ToSlash(strings.TrimPrefix(file, root+string(filepath.Separator)))
			all = append(all, source{name: name, syntax: syntax, lines: lines})
		}
		return err
	}))
	return all
}

func TestImportsPointDown(t *testing.T) {
	checked := 0
	for _, file := range sources(t) {
		ownModule := strings.HasPrefix(file.name, "_") || strings.HasPrefix(file.name, ".")
		if ownModule || strings.HasSuffix(file.name, "_test.go") || strings.Contains(file.name, "/testdata/") {
			continue
		}
		importer := path.Dir(file.name)
		if tierOf(importer) < 0 {
			t.Errorf("%s has no tier; give it one here and in docs/architecture.md", importer)
			continue
		}
		for _, spec := range file.syntax.Imports {
			full, _ := strconv.Unquote(spec.Path.Value)
			imported, ours := strings.CutPrefix(full, module)
			if ours && !mayImport(importer, imported) {
				t.Errorf("%s imports %s, which is not below it", file.name, imported)
			}
			checked++
		}
	}
	check.Equal(t, "imports were found", checked > 500, true)
}

func TestTheRuleRefusesWhatPointsUpOrAcross(t *testing.T) {
	for _, pair := range [][2]string{
		{"dsp/fading", "codecs"}, {"stages", "internal/chain"}, {"internal/model/blockcode", "stages/param"},
		{"internal/ends", "internal/live"}, {"internal/sim", "internal/live"}, {"stages", "stages/code"},
	} {
		check.Equal(t, pair[0]+" may import "+pair[1], mayImport(pair[0], pair[1]), false)
	}
}
