package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Sizes in bytes.
const (
	avx2Width    = 32
	avx512Width  = 64
	floatBytes   = 4
	sampleBytes  = 8 // a complex64
	integerBytes = 8
)

const (
	// samplesToBytes is the shift from a count of samples to one of bytes.
	samplesToBytes = U8(3)
	// unroll is how many vectors a simple loop takes at a time, so that its
	// counting costs little and its results need not wait for each other.
	unroll = 4
	// tableWords is the lanes in a table of constants, which serves both widths.
	tableWords = avx512Width / floatBytes
)

type (
	// vector is a vector register that avo has yet to choose.
	vector = reg.VecVirtual
	// instruction is a method of the builder, such as VADDPS.
	instruction = func(...Op)
)

// gen emits one file. Its helpers hide the vector width, so that one
// description of a kernel serves AVX2, AVX-512 and NEON.
type gen struct {
	*build.Context
	width     int            // bytes in a vector
	neon      bool           // the code is for package neon to translate, and has the width of AVX2
	forms     []form         // the functions so far
	constants map[uint32]Mem // the tables that bits has made
	labels    int            // how many have been given out
}

func newGen(neon bool) *gen {
	return &gen{Context: build.NewContext(), width: avx2Width, neon: neon, constants: map[uint32]Mem{}}
}

// onlyAVX2 emits each kernel for AVX2, which then serves AVX-512 CPUs too, and for NEON.
func onlyAVX2(kernels ...func(*gen)) func(*gen) {
	return atWidths([]int{avx2Width}, kernels)
}

// bothWidths emits each kernel for AVX2, for AVX-512 and for NEON.
func bothWidths(kernels ...func(*gen)) func(*gen) {
	return atWidths([]int{avx2Width, avx512Width}, kernels)
}

func atWidths(widths []int, kernels []func(*gen)) func(*gen) {
	return func(g *gen) {
		for _, kernel := range kernels {
			for _, width := range widths {
				g.width = width
				if !g.neon || !g.wide() {
					kernel(g)
				}
			}
		}
	}
}

// wide reports whether the present kernel is for AVX-512.
func (g *gen) wide() bool { return g.width == avx512Width }

// lanes returns the float32 values in a vector.
func (g *gen) lanes() int { return g.width / floatBytes }

// samples returns the complex64 values in a vector.
func (g *gen) samples() int { return g.width / sampleBytes }

// kernel starts the form of a kernel for the present instruction set.
func (g *gen) kernel(name, signature string) { g.kernelIf("", "", name, signature) }

// kernelIf is kernel for a form that may run only if a condition in Go holds,
// which may name the arguments. If not, the form emitted before it runs. variant
// ends the function's name, to tell two forms for one instruction set apart.
func (g *gen) kernelIf(condition, variant, name, signature string) {
	f := form{kernel: name, signature: signature, level: "AVX2", variant: variant, condition: condition}
	if g.neon {
		f.level = "NEON"
	} else if g.wide() {
		f.level = "AVX512"
	}
	g.forms = append(g.forms, f)

	g.Function(f.name())
	g.Attributes(attr.NOSPLIT)
	g.SignatureExpr(signature)
	g.Pragma("noescape")
}

// done ends a function. VZEROUPPER saves the SSE code that follows from stalling.
func (g *gen) done() {
	g.VZEROUPPER()
	g.RET()
}

// native emits an instruction that only NEON has, by its name in package neon.
// The operands are in the Go assembler's order, and the last is only written.
func (g *gen) native(name string, ops ...Op) {
	sources := len(ops) - 1
	g.Instruction(&ir.Instruction{Opcode: name, Operands: ops, Inputs: ops[:sources], Outputs: ops[sources:]})
}

// vec returns a new register of the present width.
func (g *gen) vec() vector {
	if g.wide() {
		return g.ZMM()
	}
	return g.YMM()
}

// zero returns a cleared vector.
func (g *gen) zero() vector {
	v := g.vec()
	g.VXORPS(v, v, v)
	return v
}

// zeros returns n cleared vectors.
func (g *gen) zeros(n int) []vector {
	vectors := make([]vector, n)
	for i := range vectors {
		vectors[i] = g.zero()
	}
	return vectors
}

// load returns a copy of a vector in memory or in a register.
func (g *gen) load(from Op) vector {
	v := g.vec()
	g.VMOVUPS(from, v)
	return v
}

// loadAll loads n consecutive vectors.
func (g *gen) loadAll(from Mem, n int) []vector {
	vectors := make([]vector, n)
	for i := range vectors {
		vectors[i] = g.load(from.Offset(i * g.width))
	}
	return vectors
}

// storeAll stores vectors one after another.
func (g *gen) storeAll(vectors []vector, to Mem) {
	for i, v := range vectors {
		g.VMOVUPS(v, to.Offset(i*g.width))
	}
}

// broadcast returns the float32 at an address in every lane.
func (g *gen) broadcast(from Mem) vector {
	v := g.vec()
	g.VBROADCASTSS(from, v)
	return v
}

// deinterleave loads two vectors, and returns their even and their odd lanes.
// Each four lanes of a result have two from the first vector and then two from
// the second, which is the order that VUNPCKLPS and VUNPCKHPS undo.
func (g *gen) deinterleave(from Mem) (even, odd vector) {
	first := g.load(from)
	even, odd = g.vec(), g.vec()
	g.VSHUFPS(evenElements, from.Offset(g.width), first, even)
	g.VSHUFPS(oddElements, from.Offset(g.width), first, odd)
	return even, odd
}

// loadIndex loads a 32-bit integer that is not negative into a 64-bit register.
func (g *gen) loadIndex(from Mem) reg.Register {
	index := g.GP64()
	g.MOVL(from, index.As32())
	return index
}

// integer loads an integer or pointer argument.
func (g *gen) integer(name string) reg.Register { return g.Load(g.Param(name), g.GP64()) }

// pointer loads a pointer argument, or the base of a slice, as an address.
func (g *gen) pointer(name string) Mem {
	_, err := g.Param(name).Resolve()
	if err != nil { // It is a slice, which does not fit one register.
		return Mem{Base: g.Load(g.Param(name).Base(), g.GP64())}
	}
	return Mem{Base: g.integer(name)}
}

// length loads the length of a slice argument.
func (g *gen) length(name string) reg.Register { return g.Load(g.Param(name).Len(), g.GP64()) }

// scalar broadcasts a float32 argument.
func (g *gen) scalar(name string) vector {
	v := g.vec()
	g.VBROADCASTSS(g.Load(g.Param(name), g.XMM()), v)
	return v
}

// copyOf returns a copy of an integer, for a loop to use up.
func (g *gen) copyOf(r reg.Register) reg.GPVirtual {
	duplicate := g.GP64()
	g.MOVQ(r, duplicate)
	return duplicate
}

// cursor returns a copy of a pointer, for an inner loop to advance.
func (g *gen) cursor(pointer Mem) Mem { return Mem{Base: g.copyOf(pointer.Base)} }

// bits returns read-only memory that holds word in every lane.
func (g *gen) bits(word uint32) Mem {
	memory, made := g.constants[word]
	if !made {
		memory = g.table(fmt.Sprintf("lanes%08x", word), word)
		g.constants[word] = memory
	}
	return memory
}

// float returns read-only memory that holds f in every lane.
func (g *gen) float(f float32) Mem { return g.bits(math.Float32bits(f)) }

// constant returns a register that holds f in every lane.
func (g *gen) constant(f float32) vector { return g.load(g.float(f)) }

// table returns tableWords lanes of read-only memory that repeat the words.
func (g *gen) table(name string, words ...uint32) Mem {
	memory := g.StaticGlobal(name)
	g.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := 0; i < tableWords; i += 2 {
		low := uint64(words[i%len(words)])
		high := uint64(words[(i+1)%len(words)])
		g.AddDatum(floatBytes*i, U64(high<<32|low))
	}
	return memory
}

// label returns a name that is new in this file.
func (g *gen) label() string {
	g.labels++
	return fmt.Sprintf("l%d", g.labels)
}

// loop runs body while at least step remains of count, which it uses up.
func (g *gen) loop(count reg.Register, step int, body func()) {
	top, end := g.label(), g.label()
	g.CMPQ(count, U32(step))
	g.JL(LabelRef(end))
	g.Label(top)
	body()
	g.SUBQ(U32(step), count)
	g.CMPQ(count, U32(step))
	g.JGE(LabelRef(top))
	g.Label(end)
}

// advance moves pointers on by so many bytes.
func (g *gen) advance(bytes int, pointers ...Mem) {
	for _, p := range pointers {
		g.ADDQ(I32(bytes), p.Base)
	}
}
