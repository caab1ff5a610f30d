package neon

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// localsStart is where local variables begin on the stack, above the return address.
const localsStart = 16

// address is a register that holds base + scale index + offset. A load on arm64
// adds only a small offset to one register, so such sums are made apart, and shared.
type address struct {
	sum, base, index register
	scale            uint8
	offset           int
}

func (a address) dependsOn(r register) bool { return r == a.base || r == a.index }

// reaches reports whether one instruction can move size bytes at this offset from a register.
func reaches(offset, size int) bool {
	if size == 2*halfBytes {
		return offset%halfBytes == 0 && offset >= -1024 && offset < 1024
	}
	return offset >= -256 && offset < 256 || offset%size == 0 && offset >= 0 && offset < 4096*size
}

// locate returns a register and an offset from it that reach size bytes of memory.
func (t *translator) locate(m operand.Mem, size int) (register, int) {
	want := address{scale: m.Scale, offset: m.Disp}
	switch m.Base {
	case reg.StaticBase:
		want.base = t.poolBase
		want.offset += t.inPool(t.tables[m.Symbol.Name])
	case reg.StackPointer:
		want.base = t.stackBase
	default:
		want.base = t.integer(m.Base)
	}
	if m.Index != nil {
		want.index = t.integer(m.Index)
	} else if reaches(want.offset, size) {
		return want.base, want.offset
	}

	for _, a := range t.addresses {
		alike := a.base == want.base && a.index == want.index && a.scale == want.scale
		if alike && reaches(want.offset-a.offset, size) {
			return a.sum, want.offset - a.offset
		}
	}

	made := want
	made.sum = want.base
	if m.Index != nil {
		shift := bits.TrailingZeros8(m.Scale)
		made.sum = t.calculate(fmt.Sprintf("ADD R{2}<<%d, R{1}, R{0}", shift), want.base, want.index)
	}
	if reaches(want.offset, size) {
		made.offset = 0
	} else {
		made.sum = t.calculate(fmt.Sprintf("ADD $%d, R{1}, R{0}", want.offset), made.sum)
	}
	t.addresses = append(t.addresses, made)
	return made.sum, want.offset - made.offset
}

// access emits a load or store of size bytes. Its text has %s for the place in memory.
func (t *translator) access(text string, m operand.Mem, size int, s step) {
	place := fmt.Sprintf("%s+%d(FP)", m.Symbol.Name, m.Disp)
	if m.Base != reg.FramePointer {
		base, offset := t.locate(m, size)
		place = fmt.Sprintf("%d(R{%d})", offset, len(s.registers))
		s.registers = append(s.registers, base)
	}
	s.text = fmt.Sprintf(text, place)
	t.emit(s)
}

// vectorMoves has the instruction that moves so many bytes of a vector register.
var vectorMoves = map[int]string{4: "FMOVS", 8: "FMOVD", halfBytes: "FMOVQ"}

// loaded is the result of a load.
type loaded struct {
	from  operand.Mem
	size  int
	value pair
}

// load returns size bytes of memory, with zeros after them in the low half. x86
// code often names one place in two instructions running, which share a load here.
func (t *translator) load(m operand.Mem, size int) pair {
	if t.lastLoad.from != m || t.lastLoad.size != size {
		value := t.emitLoad(m, size)
		t.lastLoad = loaded{m, size, value}
	}
	return t.lastLoad.value
}

func (t *translator) emitLoad(m operand.Mem, size int) pair {
	low := t.newRegister(true)
	switch {
	case size == 2*halfBytes:
		high := t.newRegister(true)
		t.access("FLDPQ %s, (F{0}, F{1})", m, size, step{registers: []register{low, high}, writes: 2})
		return pair{low, high}
	case size < 4:
		t.emit(step{opcode: opcode{text: "FMOVS R{1}, F{0}"}, registers: []register{low, t.value(m, size)}, writes: 1})
	default:
		t.access(vectorMoves[size]+" %s, F{0}", m, size, step{registers: []register{low}, writes: 1})
	}
	return pair{low, low}
}

// store writes the first size bytes of a vector to memory.
func (t *translator) store(m operand.Mem, size int, value pair) {
	if size == 2*halfBytes {
		t.access("FSTPQ (F{0}, F{1}), %s", m, size, step{registers: []register{value[0], value[1]}, needed: true})
		return
	}
	t.access(vectorMoves[size]+" F{0}, %s", m, size, step{registers: []register{value[0]}, needed: true})
}

// constants is what a translator knows of a function's read-only data.
type constants struct {
	pool      []byte // all of it
	poolBase  register
	stackBase register
	fixed     map[reg.ID][]byte // the vectors that are only ever set to one constant
	resident  map[half]register // the constants that stay in registers
	inLoops   []half            // those that loops read, in the order of their first use
	reads     map[half]int      // how often, with more weight for inner loops
}

func (t *translator) poolName() string { return t.function.Name + "Constants<>" }

// startConstants finds the fixed vectors, and emits the start of the function.
func (t *translator) startConstants(resident []half) {
	t.constants = constants{fixed: map[reg.ID][]byte{}, resident: map[half]register{}, reads: map[half]int{}}
	writes := map[reg.ID]int{}
	for _, in := range t.function.Instructions() {
		for _, r := range in.OutputRegisters() {
			writes[r.ID()]++
		}
	}
	for _, in := range t.function.Instructions() {
		if in.Opcode == "VMOVUPS" || in.Opcode == "VMOVDQU" {
			if r, ok := in.Operands[1].(reg.Register); ok && writes[r.ID()] == 1 && r.Size() == 2*halfBytes {
				t.fixed[r.ID()] = t.constantOf(in.Operands[0])
			}
		}
	}

	t.poolBase = t.calculate(fmt.Sprintf("MOVD $%s(SB), R{0}", t.poolName()))
	t.stackBase = t.calculate(fmt.Sprintf("ADD $%d, RSP, R{0}", localsStart))
	for _, contents := range resident {
		t.resident[contents] = t.constant(contents)
	}
}

// constantOf returns the bytes of an operand, or nil if they are not known before the kernel runs.
func (t *translator) constantOf(op operand.Op) []byte {
	switch op := op.(type) {
	case operand.Mem:
		if op.Base == reg.StaticBase && op.Index == nil {
			return t.tables[op.Symbol.Name][op.Disp:]
		}
	case reg.Register:
		return t.fixed[op.ID()]
	}
	return nil
}

// inPool returns the offset of these bytes in the pool, and adds them if need be.
func (t *translator) inPool(contents []byte) int {
	for offset := 0; offset < len(t.pool); offset += halfBytes {
		if bytes.HasPrefix(t.pool[offset:], contents) {
			return offset
		}
	}
	offset := len(t.pool)
	t.pool = append(t.pool, contents...)
	t.pool = append(t.pool, make([]byte, -len(t.pool)&(halfBytes-1))...)
	return offset
}

// constant returns a register with these contents.
func (t *translator) constant(contents half) register {
	if r, found := t.resident[contents]; found {
		return r
	}
	if t.depth > 0 {
		if t.reads[contents] == 0 {
			t.inLoops = append(t.inLoops, contents)
		}
		t.reads[contents] += weight(t.depth)
	}
	return t.compute(opcode{text: fmt.Sprintf("FMOVQ %d(R{1}), F{0}", t.inPool(contents[:]))}, t.poolBase)
}

// constantPair is constant for the first size bytes of a table.
func (t *translator) constantPair(contents []byte, size int) pair {
	var low, high half
	copy(low[:], contents[:size])
	r := t.constant(low)
	if size <= halfBytes {
		return pair{r, r}
	}
	copy(high[:], contents[halfBytes:])
	if high == low {
		return pair{r, r}
	}
	return pair{r, t.constant(high)}
}

// readToOverwrite is read for an operand that the result will replace. One load
// gives both halves of a constant, where a resident one would take two copies.
func (t *translator) readToOverwrite(op operand.Op, size int) pair {
	contents := t.constantOf(op)
	if contents == nil || size <= halfBytes {
		return t.read(op, size)
	}
	low, high := t.newRegister(true), t.newRegister(true)
	text := fmt.Sprintf("FLDPQ %d(R{2}), (F{0}, F{1})", t.inPool(contents[:size]))
	t.emit(step{opcode: opcode{text: text}, registers: []register{low, high, t.poolBase}, writes: 2})
	return pair{low, high}
}

// busiestConstants returns the constants that loops read, the most used first.
func (t *translator) busiestConstants() []half {
	sorted := slices.Clone(t.inLoops)
	slices.SortStableFunc(sorted, func(a, b half) int { return cmp.Compare(t.reads[b], t.reads[a]) })
	return sorted
}

// weight guesses how often a step runs that is in so many loops.
func weight(depth int) int { return 1 << (3 * depth) }

// repeated returns a half that is filled with these bytes over and over.
func repeated(pattern ...byte) half { return half(bytes.Repeat(pattern, halfBytes/len(pattern))) }
