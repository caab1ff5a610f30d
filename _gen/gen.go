package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gen emits one file. Its helpers hide the vector width, so that one
// description of a kernel serves both AVX2 and AVX-512.
type gen struct {
	*build.Context
	width     int // bytes in a vector
	constants map[uint32]Mem
	labels    int
}

func newGen() *gen {
	return &gen{Context: build.NewContext(), width: 32, constants: map[uint32]Mem{}}
}

// bothWidths emits each kernel for AVX2 and for AVX-512.
func bothWidths(kernels ...func(*gen)) func(*gen) {
	return func(g *gen) {
		for _, kernel := range kernels {
			for _, g.width = range []int{32, 64} {
				kernel(g)
			}
		}
	}
}

func (g *gen) wide() bool { return g.width == 64 }

// kernel starts a function named for the current width.
func (g *gen) kernel(name, signature string) {
	suffix := "AVX2"
	if g.wide() {
		suffix = "AVX512"
	}
	g.Function(name + suffix)
	g.Attributes(attr.NOSPLIT)
	g.SignatureExpr(signature)
	g.Pragma("noescape")
}

func (g *gen) done() {
	g.VZEROUPPER()
	g.RET()
}

func (g *gen) vec() reg.VecVirtual {
	if g.wide() {
		return g.ZMM()
	}
	return g.YMM()
}

// zeros returns n cleared vectors.
func (g *gen) zeros(n int) []reg.VecVirtual {
	vs := make([]reg.VecVirtual, n)
	for i := range vs {
		vs[i] = g.vec()
		g.VXORPS(vs[i], vs[i], vs[i])
	}
	return vs
}

func (g *gen) load(from Op) reg.VecVirtual {
	v := g.vec()
	g.VMOVUPS(from, v)
	return v
}

// to applies a three-operand instruction and returns its result in a new vector.
func (g *gen) to(instruction func(...Op), a, b Op) reg.VecVirtual {
	v := g.vec()
	instruction(a, b, v)
	return v
}

// integer loads an integer or pointer argument.
func (g *gen) integer(name string) reg.Register { return g.Load(g.Param(name), g.GP64()) }

// pointer loads a pointer argument, or the base of a slice, as an address.
func (g *gen) pointer(name string) Mem {
	if _, err := g.Param(name).Resolve(); err != nil {
		return Mem{Base: g.Load(g.Param(name).Base(), g.GP64())}
	}
	return Mem{Base: g.integer(name)}
}

// length loads the length of a slice argument.
func (g *gen) length(name string) reg.Register { return g.Load(g.Param(name).Len(), g.GP64()) }

// scalar broadcasts a float32 argument.
func (g *gen) scalar(name string) reg.VecVirtual {
	v := g.vec()
	g.VBROADCASTSS(g.Load(g.Param(name), g.XMM()), v)
	return v
}

func (g *gen) copyOf(r reg.Register) reg.Register {
	c := g.GP64()
	g.MOVQ(r, c)
	return c
}

// bits returns read-only memory that holds word in every lane.
func (g *gen) bits(word uint32) Mem {
	if m, ok := g.constants[word]; ok {
		return m
	}
	m := g.table(fmt.Sprintf("lanes%08x", word), word)
	g.constants[word] = m
	return m
}

func (g *gen) float(f float32) Mem { return g.bits(math.Float32bits(f)) }

// table returns 64 bytes of read-only memory that repeat the words.
func (g *gen) table(name string, words ...uint32) Mem {
	m := g.StaticGlobal(name)
	g.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := 0; i < 16; i += 2 {
		g.AddDatum(4*i, U64(uint64(words[i%len(words)])|uint64(words[(i+1)%len(words)])<<32))
	}
	return m
}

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

func (g *gen) advance(bytes int, pointers ...Mem) {
	for _, p := range pointers {
		g.ADDQ(I32(bytes), p.Base)
	}
}

// horner evaluates c[0] + c[1] x + c[2] x^2 and so on.
func (g *gen) horner(x reg.VecVirtual, c ...float32) reg.VecVirtual {
	p := g.load(g.float(c[len(c)-1]))
	for i := len(c) - 2; i >= 0; i-- {
		g.VFMADD213PS(g.float(c[i]), x, p)
	}
	return p
}

// fold reduces the lanes of an AVX2 vector to lane 0 with op.
func (g *gen) fold(op func(...Op), v reg.VecVirtual) reg.Register {
	x, t := g.XMM(), g.XMM()
	g.VEXTRACTF128(U8(1), v, x)
	op(v.AsX(), x, x)
	for _, order := range []U8{0x4e, 0xb1} {
		g.VPERMILPS(order, x, t)
		op(t, x, x)
	}
	return x
}
