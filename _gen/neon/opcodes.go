package neon

import (
	"fmt"
	"math/bits"
)

// opcode is an arm64 instruction without its registers, for whose numbers text
// has {0}, {1} and {2}.
//
// Go's assembler lacks most vector arithmetic. Such an instruction has its
// encoding in word, from the Arm Architecture Reference Manual for A-profile,
// and its text is a comment as GNU objdump prints it. A test compares the two.
type opcode struct {
	text string
	word uint32
}

// element is the size in bytes of the numbers in a vector.
type element int

const (
	bits8  element = 1
	bits16 element = 2
	bits32 element = 4
	bits64 element = 8
)

// log returns the code that an encoding has for the size.
func (e element) log() uint32 { return uint32(bits.TrailingZeros(uint(e))) }

// letter returns the name of one element, such as s.
func (e element) letter() string { return string("bhsd"[e.log()]) }

// String returns the name of a register full of the elements, such as 4s.
func (e element) String() string { return fmt.Sprint(halfBytes/int(e), e.letter()) }

// narrow returns the name of half a register of them, such as 2s.
func (e element) narrow() string { return fmt.Sprint(halfBytes/2/int(e), e.letter()) }

func unary(name string, word uint32, e element) opcode {
	return opcode{fmt.Sprintf("%s v{0}.%v, v{1}.%[2]v", name, e), word}
}

func dyadic(name string, word uint32, e element) opcode {
	return opcode{fmt.Sprintf("%s v{0}.%v, v{1}.%[2]v, v{2}.%[2]v", name, e), word}
}

// family is an instruction that comes in each size of element.
type family struct {
	name string
	word uint32
}

func (f family) unary(e element) opcode  { return unary(f.name, f.word|e.log()<<22, e) }
func (f family) dyadic(e element) opcode { return dyadic(f.name, f.word|e.log()<<22, e) }

var (
	add      = family{"add", 0x4e208400}
	sub      = family{"sub", 0x6e208400}
	mul      = family{"mul", 0x4e209c00}
	sqadd    = family{"sqadd", 0x4e200c00}
	uqadd    = family{"uqadd", 0x6e200c00}
	sqsub    = family{"sqsub", 0x4e202c00}
	uqsub    = family{"uqsub", 0x6e202c00}
	smax     = family{"smax", 0x4e206400}
	umax     = family{"umax", 0x6e206400}
	smin     = family{"smin", 0x4e206c00}
	umin     = family{"umin", 0x6e206c00}
	cmgt     = family{"cmgt", 0x4e203400}
	cmeq     = family{"cmeq", 0x6e208c00}
	cmtst    = family{"cmtst", 0x4e208c00}
	urhadd   = family{"urhadd", 0x6e201400}
	sqrdmulh = family{"sqrdmulh", 0x6e20b400}
	addp     = family{"addp", 0x4e20bc00}
	abs      = family{"abs", 0x4e20b800}

	rev64 = family{"rev64", 0x4e200800}
	rev32 = family{"rev32", 0x6e200800}
	uzp   = [2]family{{"uzp1", 0x4e001800}, {"uzp2", 0x4e005800}}
	trn   = [2]family{{"trn1", 0x4e002800}, {"trn2", 0x4e006800}}
	zip   = [2]family{{"zip1", 0x4e003800}, {"zip2", 0x4e007800}}
)

var (
	fadd   = dyadic("fadd", 0x4e20d400, bits32)
	faddp  = dyadic("faddp", 0x6e20d400, bits32)
	fsub   = dyadic("fsub", 0x4ea0d400, bits32)
	fmul   = dyadic("fmul", 0x6e20dc00, bits32)
	fdiv   = dyadic("fdiv", 0x6e20fc00, bits32)
	fmla   = dyadic("fmla", 0x4e20cc00, bits32)
	fmls   = dyadic("fmls", 0x4ea0cc00, bits32)
	fmax   = dyadic("fmax", 0x4e20f400, bits32)
	fmaxnm = dyadic("fmaxnm", 0x4e20c400, bits32)
	fminnm = dyadic("fminnm", 0x4ea0c400, bits32)
	fcmeq  = dyadic("fcmeq", 0x4e20e400, bits32)
	fcmge  = dyadic("fcmge", 0x6e20e400, bits32)
	fcmgt  = dyadic("fcmgt", 0x6ea0e400, bits32)
	fneg   = unary("fneg", 0x6ea0f800, bits32)
	fsqrt  = unary("fsqrt", 0x6ea1f800, bits32)
	scvtf  = unary("scvtf", 0x4e21d800, bits32)
	fcvtns = unary("fcvtns", 0x4e21a800, bits32)
	fcvtzs = unary("fcvtzs", 0x4ea1b800, bits32)

	// roundings are in the order of VROUNDPS: to nearest, down, up and towards zero.
	roundings = [...]opcode{
		unary("frintn", 0x4e218800, bits32),
		unary("frintm", 0x4e219800, bits32),
		unary("frintp", 0x4ea18800, bits32),
		unary("frintz", 0x4ea19800, bits32),
	}

	// byLane has the forms that take lane 0 of their second source for every lane.
	byLane = map[opcode]opcode{
		fmul: {"fmul v{0}.4s, v{1}.4s, v{2}.s[0]", 0x4f809000},
		fmla: {"fmla v{0}.4s, v{1}.4s, v{2}.s[0]", 0x4f801000},
		fmls: {"fmls v{0}.4s, v{1}.4s, v{2}.s[0]", 0x4f805000},
	}

	and  = opcode{text: "VAND V{2}.B16, V{1}.B16, V{0}.B16"}
	orr  = opcode{text: "VORR V{2}.B16, V{1}.B16, V{0}.B16"}
	eor  = opcode{text: "VEOR V{2}.B16, V{1}.B16, V{0}.B16"}
	bic  = dyadic("bic", 0x4e601c00, bits8)
	bsl  = dyadic("bsl", 0x6e601c00, bits8)
	mvn  = unary("mvn", 0x6e205800, bits8)
	zero = opcode{"movi v{0}.2d, #0x0", 0x6f00e400}
	tbl  = opcode{"tbl v{0}.16b, {v{1}.16b}, v{2}.16b", 0x4e000000}
	tbx  = opcode{"tbx v{0}.16b, {v{1}.16b}, v{2}.16b", 0x4e001000}

	addv16 = opcode{"addv h{0}, v{1}.8h", 0x4e71b800}
	aese   = unary("aese", 0x4e284800, bits8)
	aesmc  = unary("aesmc", 0x4e286800, bits8)
)

// isNegative sets every bit of the elements whose sign is set.
func isNegative(e element) opcode {
	return opcode{fmt.Sprintf("cmlt v{0}.%v, v{1}.%[1]v, #0", e), 0x4e20a800 | e.log()<<22}
}

func shiftLeft(e element, n int) opcode {
	return opcode{fmt.Sprintf("shl v{0}.%v, v{1}.%[1]v, #%d", e, n), 0x4f005400 | uint32(8*int(e)+n)<<16}
}

func shiftRight(e element, n int) opcode {
	return opcode{fmt.Sprintf("ushr v{0}.%v, v{1}.%[1]v, #%d", e, n), 0x6f000400 | uint32(16*int(e)-n)<<16}
}

func shiftRightSigned(e element, n int) opcode {
	return opcode{fmt.Sprintf("sshr v{0}.%v, v{1}.%[1]v, #%d", e, n), 0x4f000400 | uint32(16*int(e)-n)<<16}
}

// duplicate fills a register with one element of another.
func duplicate(e element, index int) opcode {
	text := fmt.Sprintf("dup v{0}.%v, v{1}.%s[%d]", e, e.letter(), index)
	return opcode{text, 0x4e000400 | uint32((2*index+1)*int(e))<<16}
}

// extract takes 16 bytes of two registers, from byte n of the first on.
func extract(n int) opcode {
	return opcode{fmt.Sprintf("ext v{0}.16b, v{1}.16b, v{2}.16b, #%d", n), 0x6e000000 | uint32(n)<<11}
}

// Instructions that change the size of elements use half of the register that
// has the smaller ones: side 0 or side 1.
var (
	sxtl   = family{"sxtl", 0x0f00a400}
	uxtl   = family{"uxtl", 0x2f00a400}
	sqxtn  = family{"sqxtn", 0x0e214800}
	sqxtun = family{"sqxtun", 0x2e212800}
)

func (f family) widening(from element, side int) opcode {
	word := f.word | uint32(8*from)<<16
	if side == 0 {
		return opcode{fmt.Sprintf("%s v{0}.%v, v{1}.%s", f.name, 2*from, from.narrow()), word}
	}
	return opcode{fmt.Sprintf("%s2 v{0}.%v, v{1}.%v", f.name, 2*from, from), word | 1<<30}
}

func (f family) narrowing(to element, side int) opcode {
	word := f.word | to.log()<<22
	if side == 0 {
		return opcode{fmt.Sprintf("%s v{0}.%s, v{1}.%v", f.name, to.narrow(), 2*to), word}
	}
	return opcode{fmt.Sprintf("%s2 v{0}.%v, v{1}.%v", f.name, to, 2*to), word | 1<<30}
}
