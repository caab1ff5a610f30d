package neon

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// A probe is a function that runs one instruction on operands from in, and leaves
// its result in out. Each operand has 32 bytes of in.
const (
	probeSignature = "func(out *[32]byte, in *[128]byte)"
	outBytes       = 32
	inBytes        = 128
	trials         = 8 // of each probe, with floats and with any bytes
)

// probe is an instruction and a letter for each operand: y and x are vectors,
// q, l, w and b integer registers, m memory, c a vector from a table and i the immediate.
type probe struct {
	name, shape string
	immediate   int
}

var (
	shapes = strings.Fields(`yy yyy myy cyy ycy yyyy iyy iyyy ixyy iyx iym xx xxx mxx ixx ixxx xy my mx ym xm
		qx lx xq xl yl q qq ll iq il mq ml qm lm wm bm lq iqq qi`)
	immediates = []int{0, 1, 2, 3, 4, 5, 6, 0xd, 0x1e, 0x31, 0x88, 0xd8}
	// These have no result, or none that x86 shares. The tests of the kernels cover them.
	unprobed = strings.Fields("RET VZEROUPPER PREFETCHT0 LEAQ MOVSS MOVSD fmax aese aesmc cmtst tops16 tops8")
)

// emit adds the probe's function to c, and reports whether x86 has such an instruction.
func (p probe) emit(c *build.Context, function string) bool {
	out, in := startProbe(c, function)
	if strings.HasPrefix(p.name, "J") {
		return p.shape == "qq" && p.emitBranch(c, out, in)
	}

	var ops []Op
	for i, kind := range p.shape {
		at := in.Offset(outBytes * i)
		if kind == 'm' && i == len(p.shape)-1 {
			at = out
		}
		ops = append(ops, p.operand(c, kind, at, function))
	}
	if p.name == "SBBQ" {
		c.ADDQ(ops[0], last(ops))
		ops[0] = last(ops)
	}
	if !call(c, p.name, ops...) {
		return false
	}

	switch result := last(ops).(type) {
	case reg.VecVirtual:
		c.VMOVUPS(result.AsY(), out)
	case reg.GP:
		c.MOVQ(result.As64(), out)
	}
	if strings.HasPrefix(p.name, "CMP") || strings.HasPrefix(p.name, "TEST") {
		c.JLE(LabelRef("end"))
		c.MOVB(U8(1), out.Offset(8))
		c.Label("end")
	}
	c.RET()
	return true
}

func startProbe(c *build.Context, function string) (out, in Mem) {
	c.Function(function)
	c.Attributes(attr.NOSPLIT)
	c.SignatureExpr(probeSignature)
	return Mem{Base: c.Load(c.Param("out"), c.GP64())}, Mem{Base: c.Load(c.Param("in"), c.GP64())}
}

// emitBranch compares two signed bytes, which some trials make equal.
func (p probe) emitBranch(c *build.Context, out, in Mem) bool {
	a, b := c.GP64(), c.GP64()
	c.MOVBQSX(in, a)
	c.MOVBQSX(in.Offset(outBytes), b)
	c.SUBQ(a, b)
	found := call(c, p.name, LabelRef("end"))
	c.MOVB(U8(1), out)
	c.Label("end")
	c.RET()
	return found
}

func (p probe) operand(c *build.Context, kind rune, at Mem, function string) Op {
	switch kind {
	case 'i':
		return U8(p.immediate)
	case 'm':
		return at
	case 'q', 'l', 'w', 'b':
		r := c.GP64()
		c.MOVQ(at, r)
		return map[rune]Op{'q': r, 'l': r.As32(), 'w': r.As16(), 'b': r.As8()}[kind]
	case 'c':
		at = c.StaticGlobal(function + "Table")
		c.DataAttributes(attr.RODATA | attr.NOPTR)
		for i := range 4 {
			c.AppendDatum(U64(0x3f17850a3e92040b + i*0x0001030500020107))
		}
	}
	v := c.YMM()
	c.VMOVUPS(at, v)
	if kind == 'x' {
		return v.AsX()
	}
	return v
}

// call emits an instruction by its name, and reports whether it takes so many operands.
func call(c *build.Context, name string, ops ...Op) bool {
	method := reflect.ValueOf(c).MethodByName(name)
	if !method.Type().IsVariadic() && method.Type().NumIn() != len(ops) {
		return false
	}
	var arguments []reflect.Value
	for _, op := range ops {
		arguments = append(arguments, reflect.ValueOf(op))
	}
	method.Call(arguments)
	return true
}

// exists reports whether AVX2 has the probe's instruction, and the translator takes it.
func (p probe) exists() bool {
	c := build.NewContext()
	if !p.emit(c, "probe") {
		return false
	}
	code, err := c.Result()
	if err != nil {
		return false
	}
	for _, in := range code.Functions()[0].Instructions() {
		if slices.ContainsFunc(in.ISA, func(set string) bool { return strings.HasPrefix(set, "AVX512") }) {
			return false
		}
	}
	_, err = Assembly(code)
	return err == nil
}

// allProbes returns each form of each instruction that has a translation.
func allProbes(t *testing.T) []probe {
	var probes []probe
	for _, list := range []map[string]translation{vectorTranslations, shuffleTranslations, scalarTranslations} {
		for _, name := range slices.Sorted(maps.Keys(list)) {
			if slices.Contains(unprobed, name) {
				continue
			}
			before := len(probes)
			for _, shape := range shapes {
				for _, immediate := range immediates {
					if p := (probe{name, shape, immediate}); p.exists() {
						probes = append(probes, p)
					}
					if !strings.Contains(shape, "i") {
						break
					}
				}
			}
			if len(probes) == before {
				t.Errorf("no probe fits %s", name)
			}
		}
	}
	return probes
}

// emitCrowded emits a probe with more live vectors than NEON has registers if
// crowded, and otherwise one that gives the same sum with few.
func emitCrowded(c *build.Context, function string, crowded bool) {
	const terms = 24
	out, in := startProbe(c, function)
	local := c.AllocLocal(outBytes)
	sum := c.YMM()
	c.VMOVUPS(in, sum)
	c.VMOVUPS(sum, local)
	var waiting []reg.VecVirtual
	for i := range terms {
		waiting = append(waiting, c.YMM())
		c.VMOVUPS(in.Offset(3*i), waiting[len(waiting)-1])
		if !crowded || i == terms-1 {
			for _, v := range waiting {
				c.VPADDD(v, sum, sum)
			}
			waiting = nil
		}
	}
	c.VPADDD(local, sum, sum)
	c.VMOVUPS(sum, out)
	c.RET()
}

// probeCode returns the functions p0, p1 and so on: the probes, and then emitCrowded's.
func probeCode(t *testing.T, probes []probe, crowded bool) *ir.File {
	c := build.NewContext()
	for i, p := range probes {
		p.emit(c, fmt.Sprint("p", i))
	}
	emitCrowded(c, fmt.Sprint("p", len(probes)), crowded)
	code, err := c.Result()
	must(t, err)
	return code
}

// probeInputs returns the operands for each trial: floats in the first half, and
// any bytes in the second. In every other trial the first two are partly equal.
func probeInputs() []byte {
	random := rand.New(rand.NewPCG(1, 2))
	var inputs []byte
	for trial := range 2 * trials {
		for range inBytes / 4 {
			word := random.Uint32()
			if trial < trials {
				word = math.Float32bits(float32(300 * random.NormFloat64()))
			}
			inputs = binary.LittleEndian.AppendUint32(inputs, word)
		}
		if trial%2 == 1 {
			in := inputs[trial*inBytes:]
			copy(in[outBytes:], in[:8])
			copy(in[2*outBytes:], in[:4])
		}
	}
	return inputs
}

const probeProgram = `package main

import "os"

func main() {
	inputs, _ := os.ReadFile("inputs")
	var results []byte
	for _, probe := range probes {
		for in := inputs; len(in) > 0; in = in[128:] {
			var out [32]byte
			probe(&out, (*[128]byte)(in))
			results = append(results, out[:]...)
		}
	}
	os.Stdout.Write(results)
}
`

// writeProgram writes a program that prints the result of each trial of each probe.
func writeProgram(t *testing.T, probes []probe) (folder string) {
	x86 := probeCode(t, probes, false)
	must(t, pass.Compile.Execute(x86))
	x86Text, err := printer.NewGoAsm(printer.Config{}).Print(x86)
	must(t, err)
	armText, err := Assembly(probeCode(t, probes, true))
	must(t, err)

	program, list := probeProgram, "var probes = []"+probeSignature+"{"
	for i := range len(probes) + 1 {
		program += fmt.Sprintf("func p%d%s\n", i, strings.TrimPrefix(probeSignature, "func"))
		list += fmt.Sprintf("p%d, ", i)
	}
	folder = t.TempDir()
	for name, text := range map[string][]byte{
		"go.mod": []byte("module probes\ngo 1.26\n"), "main.go": []byte(program + list + "}\n"),
		"probes_amd64.s": x86Text, "probes_arm64.s": armText, "inputs": probeInputs(),
	} {
		must(t, os.WriteFile(filepath.Join(folder, name), text, 0o644))
	}
	return folder
}

func TestEachTranslationGivesWhatX86Gives(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("the reference is this machine's own AVX2")
	}
	need(t, "qemu-aarch64")
	probes := allProbes(t)
	folder := writeProgram(t, probes)
	want := output(t, folder, "go", "run", ".")
	got := output(t, folder, "env", "GOARCH=arm64", "go", "run", "-exec", "qemu-aarch64", ".")
	probes = append(probes, probe{name: "a crowded function"})
	if len(got) != len(want) || len(want) != len(probes)*2*trials*outBytes {
		t.Fatalf("%d probes gave %d bytes on arm64 and %d on amd64", len(probes), len(got), len(want))
	}

	// Any bytes would include NaNs and huge floats, on which the two may differ.
	takesFloats := regexp.MustCompile(`^V(ADD|SUB|MUL|DIV|MIN|MAX|HADD|ROUND|CVTT?PS|F)`)
	for i, p := range probes {
		for trial := range 2 * trials {
			at := (i*2*trials + trial) * outBytes
			a, b := got[at:at+outBytes], want[at:at+outBytes]
			if p.name == "VSQRTPS" {
				a, b = oneNaN(a), oneNaN(b)
			}
			if !bytes.Equal(a, b) && (trial < trials || !takesFloats.MatchString(p.name)) {
				t.Errorf("%v, trial %d:\narm64 %x\namd64 %x", p, trial, a, b)
				break
			}
		}
	}
	t.Run("encodings", func(t *testing.T) { checkEncodings(t, filepath.Join(folder, "probes_arm64.s")) })
}

// oneNaN returns floats with all their NaNs alike.
func oneNaN(floats []byte) (alike []byte) {
	for word := range slices.Chunk(floats, 4) {
		if math.IsNaN(float64(math.Float32frombits(binary.LittleEndian.Uint32(word)))) {
			word = []byte{0xff, 0xff, 0xff, 0xff}
		}
		alike = append(alike, word...)
	}
	return alike
}

func TestTheKernelsWordsAreWhatTheirCommentsSay(t *testing.T) {
	var paths []string
	for _, pattern := range []string{"../../*/*_arm64.s", "../../*/*/*_arm64.s", "../../*/*/*/*_arm64.s"} {
		found, err := filepath.Glob(pattern)
		must(t, err)
		paths = append(paths, found...)
	}
	checkEncodings(t, paths...)
}

// checkEncodings has GNU objdump disassemble every WORD of some files.
func checkEncodings(t *testing.T, paths ...string) {
	const objdump = "aarch64-linux-gnu-objdump"
	need(t, objdump)
	var words []byte
	var comments []string
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(t, err)
		for _, match := range regexp.MustCompile(`WORD \$0x(\w+) // (.*)`).FindAllStringSubmatch(string(text), -1) {
			word, err := strconv.ParseUint(match[1], 16, 32)
			must(t, err)
			words = binary.LittleEndian.AppendUint32(words, uint32(word))
			comments = append(comments, match[2])
		}
	}

	folder := t.TempDir()
	must(t, os.WriteFile(filepath.Join(folder, "words"), words, 0o644))
	listing := output(t, folder, objdump, "--disassemble-all", "--target=binary", "--architecture=aarch64", "words")
	lines := regexp.MustCompile(`(?m)^ *\w+:\t\w{8} \t(.*)$`).FindAllStringSubmatch(string(listing), -1)
	if len(lines) != len(comments) || len(lines) == 0 {
		t.Fatalf("objdump lists %d instructions of %d", len(lines), len(comments))
	}
	for i, line := range lines {
		if got := strings.ReplaceAll(line[1], "\t", " "); got != comments[i] {
			t.Errorf("the word for %q is %q", comments[i], got)
		}
	}
}

func TestAnUnknownInstructionIsNamed(t *testing.T) {
	c := build.NewContext()
	probe{name: "VPSIGNW", shape: "yyy"}.emit(c, "signs")
	code, err := c.Result()
	must(t, err)
	if _, err := Assembly(code); err == nil || !strings.HasPrefix(err.Error(), "signs: VPSIGNW has no translation") {
		t.Errorf("got the error %v", err)
	}
}

// need skips a test that lacks a program, except in CI.
func need(t *testing.T, program string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil && os.Getenv("IQLOOP_NO_SKIP") == "" {
		t.Skip(err)
	}
}

func output(t *testing.T, folder, program string, arguments ...string) []byte {
	t.Helper()
	command := exec.Command(program, arguments...)
	command.Dir, command.Stderr = folder, os.Stderr
	text, err := command.Output()
	must(t, err)
	return text
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
