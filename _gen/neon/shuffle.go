package neon

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
)

// shuffleTranslations has the instructions that only reorder bytes. Each says
// where an element of its result comes from, and gather finds NEON's way to it.
var shuffleTranslations = map[string]translation{
	"VPUNPCKLBW": unpack(bits8, 0), "VPUNPCKHBW": unpack(bits8, 1),
	"VPUNPCKLWD": unpack(bits16, 0), "VPUNPCKHWD": unpack(bits16, 1),
	"VPUNPCKLDQ": unpack(bits32, 0), "VPUNPCKHDQ": unpack(bits32, 1),
	"VUNPCKLPS": unpack(bits32, 0), "VUNPCKHPS": unpack(bits32, 1),
	"VPUNPCKLQDQ": unpack(bits64, 0), "VPUNPCKHQDQ": unpack(bits64, 1),
	"VUNPCKLPD": unpack(bits64, 0), "VUNPCKHPD": unpack(bits64, 1),

	"VMOVSLDUP": shuffle(bits32, func(i, _ int) (int, int) { return 0, i &^ 1 }),
	"VMOVSHDUP": shuffle(bits32, func(i, _ int) (int, int) { return 0, i | 1 }),
	"VMOVDDUP":  shuffle(bits64, func(i, _ int) (int, int) { return 0, i &^ 1 }),
	"VMOVHLPS":  shuffle(bits64, func(i, _ int) (int, int) { return 1 - i&1, 1 }),
	"VMOVLHPS":  shuffle(bits64, func(i, _ int) (int, int) { return i & 1, 0 }),

	"VPERMILPS": byImmediate(shuffle(bits32, withinFour)), "VPSHUFD": shuffle(bits32, withinFour),
	"VPERMQ": shuffle(bits64, withinFour), "VPERMPD": shuffle(bits64, withinFour),
	"VSHUFPS":   shuffle(bits32, func(i, order int) (int, int) { return i / 2 % 2, i&^3 + order>>(i%4*2)&3 }),
	"VSHUFPD":   shuffle(bits64, func(i, order int) (int, int) { return i % 2, i&^1 + order>>i&1 }),
	"VPERMILPD": byImmediate(shuffle(bits64, func(i, order int) (int, int) { return 0, i&^1 + order>>i&1 })),

	"VPBLENDW": shuffle(bits16, byMask), "VPBLENDD": shuffle(bits32, byMask),
	"VBLENDPS": shuffle(bits32, byMask), "VBLENDPD": shuffle(bits64, byMask),

	"VPALIGNR": shuffle(bits8, func(i, n int) (int, int) {
		from := i%halfBytes + n
		return 1 - from/halfBytes, i&halfBytes + from%halfBytes
	}),
	"VPSRLDQ": shuffle(bits8, func(i, n int) (int, int) { return -((i%halfBytes + n) / halfBytes), i + n }),
	"VPSLLDQ": shuffle(bits8, func(i, n int) (int, int) { return min(0, i%halfBytes-n), i - n }),

	"VPERM2F128": shuffle(halfBytes, chooseHalves), "VPERM2I128": shuffle(halfBytes, chooseHalves),
	"VINSERTF128": insertHalf, "VINSERTI128": insertHalf,
	"VEXTRACTF128": extractHalf, "VEXTRACTI128": extractHalf,
	"VPERMPS": permute, "VPERMD": permute,
	"VPSHUFB": lookUp,
}

// origin says where element i of a result comes from, given the instruction's
// immediate: which source, in the usual order, and which of its elements. A
// negative source stands for zero.
type origin func(i, immediate int) (source, index int)

func withinFour(i, order int) (source, index int) { return 0, i&^3 + order>>(i%4*2)&3 }
func byMask(i, mask int) (source, index int)      { return mask >> (i % 8) & 1, i }

func chooseHalves(i, order int) (source, index int) {
	choice := order >> (4 * i)
	if choice&8 != 0 {
		return -1, 0
	}
	return choice >> 1 & 1, choice & 1
}

// unpack interleaves the low (side 0) or high elements of each half of two sources.
func unpack(e element, side int) translation { return plain(zip[side].dyadic(e)) }

func shuffle(e element, from origin) translation {
	return func(t *translator, ops []operand.Op) {
		immediate, hasImmediate := integerOf(ops[0])
		if hasImmediate {
			ops = ops[1:]
		}
		t.write(last(ops), t.reorder(t.sources(ops), e, func(i int) (int, int) { return from(i, int(immediate)) }))
	}
}

// byImmediate refuses the form of a shuffle that takes its order from a vector.
func byImmediate(f translation) translation {
	return func(t *translator, ops []operand.Op) {
		t.immediate(ops[0])
		f(t, ops)
	}
}

func insertHalf(t *translator, ops []operand.Op) {
	value := t.read(ops[2], 2*halfBytes)
	value[t.immediate(ops[0])&1] = t.read(ops[1], halfBytes)[0]
	t.write(ops[3], value)
}

func extractHalf(t *translator, ops []operand.Op) {
	value := pair{t.read(ops[1], 2*halfBytes)[t.immediate(ops[0])&1]}
	if to, isStore := ops[2].(operand.Mem); isStore {
		t.store(to, halfBytes, value)
		return
	}
	t.write(ops[2], value)
}

// permute translates VPERMPS, whose indices must be a constant.
func permute(t *translator, ops []operand.Op) {
	indices := t.constantOf(ops[1])
	if indices == nil {
		t.fail("VPERMPS and VPERMD have a translation only for indices that are loaded once from a table")
		return
	}
	source := []pair{t.read(ops[0], 2*halfBytes)}
	t.write(ops[2], t.reorder(source, bits32, func(i int) (int, int) { return 0, int(indices[4*i] & 7) }))
}

// lookUp translates VPSHUFB. It ignores bits 4 to 6 of an index, and TBL does not.
func lookUp(t *translator, ops []operand.Op) {
	indices := t.constantOf(ops[0])
	if indices == nil {
		laneWise(func(t *translator, r []register) register {
			return t.compute(tbl, r[0], t.compute(and, r[1], t.constant(repeated(0x8f))))
		})(t, ops)
		return
	}
	size := sizeOf(ops[2])
	t.write(ops[2], t.reorder([]pair{t.read(ops[1], size)}, bits8, func(i int) (int, int) {
		index := int(indices[i%size])
		return -(index >> 7), i&halfBytes + index%halfBytes
	}))
}

// place is a byte of a register. The zero place is a byte that is zero.
type place struct {
	in    register
	index int
}

// places says where each byte of a register comes from.
type places [halfBytes]place

// reorder returns the vector whose element i is where from says.
func (t *translator) reorder(sources []pair, e element, from func(i int) (source, index int)) pair {
	var want [2]places
	for i := range 2 * halfBytes {
		if source, index := from(i / int(e)); source >= 0 {
			at := index*int(e) + i%int(e)
			want[i/halfBytes][i%halfBytes] = place{sources[source][at/halfBytes], at % halfBytes}
		}
	}
	low := t.gather(want[0])
	if want[1] == want[0] {
		return pair{low, low}
	}
	return pair{low, t.gather(want[1])}
}

// pattern is a NEON instruction that reorders elements. Element i of its result
// is element from(i) of its sources, which are counted through one after the other.
type pattern struct {
	op      opcode
	sources int
	e       element
	from    func(i int) int
}

var patterns = listPatterns()

func listPatterns() []pattern {
	list := []pattern{
		{rev64.unary(bits32), 1, bits32, func(i int) int { return i ^ 1 }},
		{rev32.unary(bits16), 1, bits16, func(i int) int { return i ^ 1 }},
		{rev64.unary(bits16), 1, bits16, func(i int) int { return i ^ 3 }},
	}
	for _, e := range []element{bits64, bits32, bits16, bits8} {
		n := halfBytes / int(e)
		for side := range 2 {
			list = append(list,
				pattern{zip[side].dyadic(e), 2, e, func(i int) int { return i%2*n + side*n/2 + i/2 }},
				pattern{uzp[side].dyadic(e), 2, e, func(i int) int { return 2*i + side }},
				pattern{trn[side].dyadic(e), 2, e, func(i int) int { return i%2*n + i&^1 + side }})
		}
		for index := range n {
			list = append(list, pattern{duplicate(e, index), 1, e, func(int) int { return index }})
		}
	}
	for n := 1; n < halfBytes; n++ {
		list = append(list, pattern{extract(n), 2, bits8, func(i int) int { return i + n }})
	}
	return list
}

// match returns the sources with which the pattern gives what is wanted, or nil.
func (p pattern) match(want places) []register {
	sources := make([]register, p.sources)
	for i, wanted := range want {
		at := p.from(i/int(p.e))*int(p.e) + i%int(p.e)
		source := &sources[at/halfBytes]
		if *source == (register{}) {
			*source = wanted.in
		}
		if wanted == (place{}) || wanted != (place{*source, at % halfBytes}) {
			return nil
		}
	}
	return sources
}

// gather returns a register with the wanted bytes. It takes one instruction if a
// pattern fits, or else a table look-up for each register that they come from.
func (t *translator) gather(want places) register {
	unchanged := pattern{sources: 1, e: bits8, from: func(i int) int { return i }}
	if sources := unchanged.match(want); sources != nil {
		return sources[0]
	}
	for _, p := range patterns {
		if sources := p.match(want); sources != nil {
			return t.compute(p.op, sources...)
		}
	}

	var result register
	var done []register
	for _, first := range want {
		if first == (place{}) || slices.Contains(done, first.in) {
			continue
		}
		indices := repeated(0xff) // out of range: TBL gives zero, and TBX leaves the byte
		for i, wanted := range want {
			if wanted.in == first.in {
				indices[i] = byte(wanted.index)
			}
		}
		if done == nil {
			result = t.compute(tbl, first.in, t.constant(indices))
		} else {
			result = t.update(tbx, result, first.in, t.constant(indices))
		}
		done = append(done, first.in)
	}
	if done == nil {
		return t.compute(zero)
	}
	return result
}
