package main

import (
	"fmt"
	"log"
	"os"
	"path"
	"path/filepath"
	"regexp"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"

	"github.com/iqloop/iqloop/_gen/neon"
)

// file is the kernels that go into NAME_amd64.s and NAME_arm64.s.
type file struct {
	path string // without suffix, from the repository root
	emit func(*gen)
}

var files = []file{
	{path: "dsp/keystream", emit: bothWidths(keystream)},
	{path: "dsp/gauss", emit: bothWidths(gauss)},
	{path: "dsp/fir", emit: bothWidths(firReal, firComplex)},
	{path: "dsp/convert", emit: onlyAVX2(fromInt16, fromInt8, toInt16, toInt8)},
	{path: "dsp/rotate", emit: bothWidths(rotate)},
	{path: "dsp/kerr", emit: bothWidths(kerr, powers, kerrWide)},
	{path: "dsp/vector", emit: onlyAVX2(scale, addScaled, quantize, extremes, dot)},
	{path: "dsp/ramp", emit: bothWidths(addRamp)},
	{path: "dsp/fftpass", emit: bothWidths(fftPass)},
	{path: "dsp/fftlast", emit: onlyAVX2(fftLast)},
	{path: "dsp/scramble", emit: bothWidths(scramblePasses, scrambleLeaves, twist, untwist)},
	{path: "dsp/convolver", emit: bothWidths(head, sumProducts, addProduct)},
	{path: "dsp/phasors", emit: onlyAVX2(phasors)},
	{path: "dsp/resample", emit: onlyAVX2(interpolate)},
	{path: "dsp/fading/fanout", emit: bothWidths(fanOut)},
	{path: "dsp/fading/slide", emit: bothWidths(slide)},
	{path: "internal/layers/matrix", emit: bothWidths(matrix)},
	{path: "internal/layers/lead", emit: bothWidths(lead)},
	{path: "internal/layers/activation", emit: bothWidths(activations)},
	{path: "codecs/bp/kernels", emit: onlyAVX2(gather, withdraw, scatter, minSum, sumProduct, failing)},
	{path: "codecs/expansion/mixer", emit: onlyAVX2(mix)},
	{path: "codecs/lte/viterbi", emit: onlyAVX2(viterbi)},
	{path: "codecs/lte/bcjr", emit: bothWidths(turboForward, turboBackward, turboCombine)},
	{path: "codecs/lte/windows", emit: bothWidths(turboShuffle)},
	{path: "codecs/lte/quantize", emit: onlyAVX2(turboQuantize, turboSigns)},
}

// highYMM matches the registers that only AVX-512 has. avo hands them out when
// it runs short, which would crash an AVX2 kernel on a CPU without AVX-512.
var highYMM = regexp.MustCompile(`\bY(1[6-9]|2[0-9]|3[01])\b`)

func main() {
	texts, err := generate()
	if err != nil {
		log.Fatal(err)
	}
	for path, text := range texts {
		if err := os.WriteFile(filepath.Join("..", path), text, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// architecture is a value of GOARCH that has kernels.
type architecture struct {
	name     string
	neon     bool
	assemble func(*ir.File) ([]byte, error)
}

var architectures = []architecture{
	{name: "amd64", assemble: x86Assembly},
	{name: "arm64", neon: true, assemble: neon.Assembly},
}

// generate returns the text of every generated file, by its path.
func generate() (map[string][]byte, error) {
	texts := map[string][]byte{}
	tables := map[string]table{} // by the folder of their package
	for _, f := range files {
		folder := path.Dir(f.path)
		if tables[folder] == nil {
			tables[folder] = table{}
		}
		for _, a := range architectures {
			name := fmt.Sprintf("%s_%s.s", f.path, a.name)
			assembly, forms, err := a.generate(f)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			texts[name] = assembly
			tables[folder][a.name] = append(tables[folder][a.name], forms...)
		}
	}

	for folder, t := range tables {
		if err := t.print(texts, folder); err != nil {
			return nil, fmt.Errorf("%s: %w", folder, err)
		}
	}
	return texts, nil
}

// generate returns the assembly of a file, and the functions in it.
func (a architecture) generate(f file) ([]byte, []form, error) {
	g := newGen(a.neon)
	g.ConstraintExpr("!purego")
	f.emit(g)
	code, err := g.Result()
	if err != nil {
		const mostErrors = 10
		build.LogError(log.Default(), err, mostErrors)
		return nil, nil, err
	}
	assembly, err := a.assemble(code)
	return assembly, g.forms, err
}

// x86Assembly has avo choose the registers and print the code.
func x86Assembly(code *ir.File) ([]byte, error) {
	if err := pass.Compile.Execute(code); err != nil {
		return nil, err
	}
	assembly, err := printer.NewGoAsm(printer.Config{Name: "_gen"}).Print(code)
	if err != nil {
		return nil, err
	}
	if register := highYMM.Find(assembly); register != nil {
		return nil, fmt.Errorf("an AVX2 kernel needs register %s", register)
	}
	return assembly, nil
}
