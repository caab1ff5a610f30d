package neon

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vectorTranslations has the vector instructions that do more than reorder bytes.
var vectorTranslations = map[string]translation{
	"VZEROUPPER": func(*translator, []operand.Op) {},

	"VMOVUPS": move, "VMOVAPS": move, "VMOVDQU": move, "VMOVDQA": move, "VMOVUPD": move,
	"MOVSS": movePart(4), "VMOVSS": movePart(4), "VMOVD": movePart(4),
	"MOVSD": movePart(8), "VMOVSD": movePart(8), "VMOVQ": movePart(8),

	"VPBROADCASTB": broadcast(bits8), "VPBROADCASTW": broadcast(bits16),
	"VPBROADCASTD": broadcast(bits32), "VBROADCASTSS": broadcast(bits32),
	"VPBROADCASTQ": broadcast(bits64), "VBROADCASTSD": broadcast(bits64),
	"VBROADCASTF128": broadcastHalf, "VBROADCASTI128": broadcastHalf,

	"VADDPS": plain(fadd), "VSUBPS": plain(fsub), "VDIVPS": plain(fdiv), "VSQRTPS": plain(fsqrt),
	"VMINPS": plain(fminnm), "VMAXPS": plain(fmaxnm), "VHADDPS": plain(faddp),
	"VCVTDQ2PS": plain(scvtf), "VCVTPS2DQ": plain(fcvtns), "VCVTTPS2DQ": plain(fcvtzs),
	"VMULPS":    laneWise(func(t *translator, r []register) register { return t.compute(t.product(fmul, r[0], r[1])) }),
	"VADDSUBPS": subtractAndAdd,
	"VADDSS":    addFirstLane,
	"VROUNDPS":  round,
	"VCMPPS":    compare,

	"VFMADD132PS": fused(fmla, 2, nil), "VFMADD213PS": fused(fmla, 3, nil), "VFMADD231PS": fused(fmla, 1, nil),
	"VFNMADD132PS": fused(fmls, 2, nil), "VFNMADD213PS": fused(fmls, 3, nil), "VFNMADD231PS": fused(fmls, 1, nil),
	"VFMSUB132PS":    fused(fmla, 2, (*translator).negate),
	"VFMSUB213PS":    fused(fmla, 3, (*translator).negate),
	"VFMSUB231PS":    fused(fmla, 1, (*translator).negate),
	"VFMADDSUB132PS": fused(fmla, 2, (*translator).negateEven),
	"VFMADDSUB213PS": fused(fmla, 3, (*translator).negateEven),
	"VFMADDSUB231PS": fused(fmla, 1, (*translator).negateEven),
	"VFMSUBADD132PS": fused(fmla, 2, (*translator).negateOdd),
	"VFMSUBADD213PS": fused(fmla, 3, (*translator).negateOdd),
	"VFMSUBADD231PS": fused(fmla, 1, (*translator).negateOdd),

	"VANDPS": plain(and), "VPAND": plain(and), "VORPS": plain(orr), "VPOR": plain(orr),
	"VXORPS": exclusiveOr, "VPXOR": exclusiveOr, "VANDNPS": andNot, "VPANDN": andNot,
	"VBLENDVPS": blend(bits32), "VPBLENDVB": blend(bits8),
	"VMOVMSKPS": floatSigns, "VPMOVMSKB": byteSigns,

	"VPADDB": integers(add, bits8), "VPADDW": integers(add, bits16),
	"VPADDD": integers(add, bits32), "VPADDQ": integers(add, bits64),
	"VPSUBB": integers(sub, bits8), "VPSUBW": integers(sub, bits16),
	"VPSUBD": integers(sub, bits32), "VPSUBQ": integers(sub, bits64),
	"VPADDSB": integers(sqadd, bits8), "VPADDSW": integers(sqadd, bits16),
	"VPSUBSB": integers(sqsub, bits8), "VPSUBSW": integers(sqsub, bits16),
	"VPADDUSB": integers(uqadd, bits8), "VPADDUSW": integers(uqadd, bits16),
	"VPSUBUSB": integers(uqsub, bits8), "VPSUBUSW": integers(uqsub, bits16),
	"VPMAXSB": integers(smax, bits8), "VPMAXSW": integers(smax, bits16), "VPMAXSD": integers(smax, bits32),
	"VPMINSB": integers(smin, bits8), "VPMINSW": integers(smin, bits16), "VPMINSD": integers(smin, bits32),
	"VPMAXUB": integers(umax, bits8), "VPMAXUW": integers(umax, bits16), "VPMAXUD": integers(umax, bits32),
	"VPMINUB": integers(umin, bits8), "VPMINUW": integers(umin, bits16), "VPMINUD": integers(umin, bits32),
	"VPCMPGTB": integers(cmgt, bits8), "VPCMPGTW": integers(cmgt, bits16), "VPCMPGTD": integers(cmgt, bits32),
	"VPCMPEQB": integers(cmeq, bits8), "VPCMPEQW": integers(cmeq, bits16), "VPCMPEQD": integers(cmeq, bits32),
	"VPAVGB": integers(urhadd, bits8), "VPAVGW": integers(urhadd, bits16),
	"VPMULLW": integers(mul, bits16), "VPMULLD": integers(mul, bits32), "VPMULHRSW": integers(sqrdmulh, bits16),
	"VPABSB": plain(abs.unary(bits8)), "VPABSW": plain(abs.unary(bits16)), "VPABSD": plain(abs.unary(bits32)),

	"VPSLLW": shift(shiftLeft, bits16), "VPSLLD": shift(shiftLeft, bits32), "VPSLLQ": shift(shiftLeft, bits64),
	"VPSRLW": shift(shiftRight, bits16), "VPSRLD": shift(shiftRight, bits32), "VPSRLQ": shift(shiftRight, bits64),
	"VPSRAW": shift(shiftRightSigned, bits16), "VPSRAD": shift(shiftRightSigned, bits32),

	"VPACKSSWB": pack(sqxtn, bits8), "VPACKSSDW": pack(sqxtn, bits16),
	"VPACKUSWB": pack(sqxtun, bits8), "VPACKUSDW": pack(sqxtun, bits16),
	"VPMOVSXBW": widen(sxtl, bits8, bits16), "VPMOVZXBW": widen(uxtl, bits8, bits16),
	"VPMOVSXBD": widen(sxtl, bits8, bits32), "VPMOVZXBD": widen(uxtl, bits8, bits32),
	"VPMOVSXWD": widen(sxtl, bits16, bits32), "VPMOVZXWD": widen(uxtl, bits16, bits32),

	// These have no counterpart on x86, and come from gen.native.
	"fmax":   plain(fmax),
	"cmtst":  integers(cmtst, bits8),
	"tops16": tops(bits16), "tops8": tops(bits8),
	"aesmc": plain(aesmc),
	"aese":  laneWise(func(t *translator, r []register) register { return t.update(aese, r[0], r[1]) }),
}

func last(ops []operand.Op) operand.Op { return ops[len(ops)-1] }

// sources reads all operands but the last, and returns them in the usual order.
func (t *translator) sources(ops []operand.Op) []pair {
	var values []pair
	for i := len(ops) - 2; i >= 0; i-- {
		values = append(values, t.read(ops[i], sizeOf(last(ops))))
	}
	return values
}

// immediate returns the value of an operand that must be a number.
func (t *translator) immediate(op operand.Op) int {
	value, ok := integerOf(op)
	if !ok {
		t.fail("%s must be a number", op.Asm())
	}
	return int(value)
}

// laneWise translates an instruction that does f to each half of its sources.
func laneWise(f func(t *translator, sources []register) register) translation {
	return func(t *translator, ops []operand.Op) {
		t.write(last(ops), each(func(r []register) register { return f(t, r) }, t.sources(ops)...))
	}
}

// plain translates an instruction that NEON has too.
func plain(op opcode) translation {
	return laneWise(func(t *translator, r []register) register { return t.compute(op, r...) })
}

func integers(f family, e element) translation { return plain(f.dyadic(e)) }

func move(t *translator, ops []operand.Op) {
	if to, isStore := ops[1].(operand.Mem); isStore {
		t.store(to, sizeOf(ops[0]), t.read(ops[0], sizeOf(ops[0])))
		return
	}
	t.write(ops[1], t.read(ops[0], sizeOf(ops[1])))
}

// movePart moves size bytes between a vector and memory or an integer register.
func movePart(size int) translation {
	isVector := func(op operand.Op) bool { return sizeOf(op) >= halfBytes }
	return func(t *translator, ops []operand.Op) {
		from, to := ops[0], ops[1]
		switch {
		case isVector(from) && isVector(to):
			t.fail("a move of %d bytes between vectors has no translation", size)
		case operand.IsMem(to):
			t.store(to.(operand.Mem), size, t.read(from, size))
		case operand.IsMem(from):
			t.write(to, t.read(from, size))
		case isVector(to):
			t.write(to, pair{t.compute(opcode{text: vectorMoves[size] + " R{1}, F{0}"}, t.value(from, size))})
		default:
			t.assign(to, vectorMoves[size]+" F{1}, R{0}", t.read(from, size)[0])
		}
	}
}

func broadcast(e element) translation {
	return func(t *translator, ops []operand.Op) {
		scalar := t.read(ops[0], int(e))[0]
		all := t.compute(duplicate(e, 0), scalar)
		if e == bits32 && !t.isHome[scalar] {
			t.scalars[all] = scalar
		}
		t.write(ops[1], pair{all, all})
	}
}

func broadcastHalf(t *translator, ops []operand.Op) {
	low := t.read(ops[0], halfBytes)[0]
	t.write(ops[1], pair{low, low})
}

// product returns the instruction and the factors for a b. NEON can multiply by
// one lane of a register, which makes a broadcast needless.
func (t *translator) product(op opcode, a, b register) (opcode, register, register) {
	if scalar, found := t.scalars[b]; found {
		return byLane[op], a, scalar
	}
	if scalar, found := t.scalars[a]; found {
		return byLane[op], b, scalar
	}
	return op, a, b
}

func (t *translator) negate(r register) register { return t.compute(fneg, r) }

func (t *translator) negateEven(r register) register {
	return t.compute(eor, r, t.constant(repeated(0, 0, 0, 0x80, 0, 0, 0, 0)))
}

// negateOdd flips the top bit of each 64, which is the sign of an odd lane.
func (t *translator) negateOdd(r register) register {
	return t.compute(unary("fneg", 0x6ee0f800, bits64), r)
}

// fused translates a fused multiply and add. addend is the last digit of its
// name, which counts the operands from the destination. change, unless nil, is
// done to the addend first.
func fused(op opcode, addend int, change func(*translator, register) register) translation {
	return func(t *translator, ops []operand.Op) {
		size := sizeOf(last(ops))
		values := []pair{t.readToOverwrite(ops[len(ops)-addend], size)}
		for i, factor := range ops {
			if i != len(ops)-addend {
				values = append(values, t.read(factor, size))
			}
		}
		t.write(last(ops), each(func(r []register) register {
			sum := r[0]
			if change != nil {
				sum = change(t, sum)
			}
			form, a, b := t.product(op, r[1], r[2])
			return t.update(form, sum, a, b)
		}, values...))
	}
}

// subtractAndAdd subtracts in the even lanes and adds in the odd ones.
var subtractAndAdd = laneWise(func(t *translator, r []register) register {
	return t.compute(fadd, r[0], t.negateEven(r[1]))
})

func addFirstLane(t *translator, ops []operand.Op) {
	a := t.read(ops[1], halfBytes)[0]
	sum := t.compute(fadd, a, t.read(ops[0], int(bits32))[0])
	t.write(ops[2], pair{t.update(opcode{text: "VMOV V{1}.S[0], V{0}.S[0]"}, a, sum)})
}

func round(t *translator, ops []operand.Op) {
	const asUsual = 4 // the mode that arithmetic has, which in Go is to nearest
	mode := t.immediate(ops[0])
	if mode&asUsual != 0 {
		mode = 0
	}
	plain(roundings[mode%len(roundings)])(t, ops[1:])
}

// compare translates VCMPPS. Bit 4 of its predicate only says whether NaN raises an exception.
func compare(t *translator, ops []operand.Op) {
	type form struct {
		op               opcode
		swapped, negated bool
	}
	predicate := t.immediate(ops[0])
	f, found := map[int]form{
		0x0: {op: fcmeq}, 0x4: {op: fcmeq, negated: true},
		0x1: {op: fcmgt, swapped: true}, 0x5: {op: fcmgt, swapped: true, negated: true},
		0x2: {op: fcmge, swapped: true}, 0x6: {op: fcmge, swapped: true, negated: true},
		0xd: {op: fcmge}, 0xe: {op: fcmgt},
	}[predicate&0xf]
	if !found {
		t.fail("VCMPPS with predicate %#x has no translation", predicate)
	}

	laneWise(func(t *translator, r []register) register {
		if f.swapped {
			r = []register{r[1], r[0]}
		}
		mask := t.compute(f.op, r...)
		if f.negated {
			mask = t.compute(mvn, mask)
		}
		t.masks[mask] = true
		return mask
	})(t, ops[1:])
}

// exclusiveOr knows that x86 clears a register by its XOR with itself.
func exclusiveOr(t *translator, ops []operand.Op) {
	if a, ok := ops[0].(reg.Register); ok && operand.IsRegister(ops[1]) && reg.Equal(a, ops[1].(reg.Register)) {
		cleared := t.compute(zero)
		t.write(ops[2], pair{cleared, cleared})
		return
	}
	plain(eor)(t, ops)
}

var andNot = laneWise(func(t *translator, r []register) register { return t.compute(bic, r[1], r[0]) })

// blend takes each element from the second source if that of the third is negative, or else from the first.
func blend(e element) translation {
	return laneWise(func(t *translator, r []register) register {
		mask := r[2]
		if !t.masks[mask] {
			mask = t.compute(isNegative(e), mask)
		}
		return t.update(bsl, mask, r[1], r[0])
	})
}

// signSources returns the halves of a vector whose signs are wanted, with zeros for a missing one.
func (t *translator) signSources(op operand.Op) pair {
	value := t.read(op, sizeOf(op))
	if sizeOf(op) == halfBytes {
		value[1] = t.compute(zero)
	}
	return value
}

// floatSigns gathers a bit from each lane. NEON has no such instruction, so each
// negative lane is given the value of its bit, and the lanes are added up.
func floatSigns(t *translator, ops []operand.Op) {
	value := t.signSources(ops[0])
	tops := t.compute(uzp[1].dyadic(bits16), value[0], value[1])
	values := t.constant(half{1, 0, 2, 0, 4, 0, 8, 0, 16, 0, 32, 0, 64, 0, 128, 0})
	weighted := t.compute(and, t.compute(isNegative(bits16), tops), values)
	t.assign(ops[1], "FMOVS F{1}, R{0}", t.compute(addv16, weighted))
}

// tops returns the top part, of size e, of each element of one vector and then of another.
func tops(e element) translation {
	return func(t *translator, ops []operand.Op) {
		s := t.sources(ops)
		odd := uzp[1].dyadic(e)
		t.write(last(ops), pair{t.compute(odd, s[0][0], s[0][1]), t.compute(odd, s[1][0], s[1][1])})
	}
}

// byteSigns is floatSigns for bytes, which it adds up in eights.
func byteSigns(t *translator, ops []operand.Op) {
	values := t.constant(repeated(1, 2, 4, 8, 16, 32, 64, 128))
	weighted := each(func(r []register) register {
		return t.compute(and, t.compute(isNegative(bits8), r[0]), values)
	}, t.signSources(ops[0]))
	sums := t.compute(addp.dyadic(bits8), weighted[0], weighted[1])
	for range 2 {
		sums = t.compute(addp.dyadic(bits8), sums, sums)
	}
	t.assign(ops[1], "FMOVS F{1}, R{0}", sums)
}

func shift(op func(element, int) opcode, e element) translation {
	return func(t *translator, ops []operand.Op) {
		n := t.immediate(ops[0])
		if n < 1 || n >= 8*int(e) {
			t.fail("a shift of %d bits by %d has no translation", 8*int(e), n)
		}
		plain(op(e, n))(t, ops[1:])
	}
}

func pack(f family, to element) translation {
	return laneWise(func(t *translator, r []register) register {
		return t.update(f.narrowing(to, 1), t.compute(f.narrowing(to, 0), r[0]), r[1])
	})
}

func widen(f family, from, to element) translation {
	return func(t *translator, ops []operand.Op) {
		value := t.read(ops[0], sizeOf(ops[1])*int(from)/int(to))[0]
		for e := from; e < to/2; e *= 2 {
			value = t.compute(f.widening(e, 0), value)
		}
		t.write(ops[1], pair{t.compute(f.widening(to/2, 0), value), t.compute(f.widening(to/2, 1), value)})
	}
}
