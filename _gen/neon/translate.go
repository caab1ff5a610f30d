package neon

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// halfBytes is the size of a NEON register.
const halfBytes = 16

type (
	// register is a virtual register of arm64.
	register struct {
		id     int
		vector bool
	}
	// pair holds the low and the high half of an AVX2 vector. Halves that are
	// known to be equal are one register, and are computed once.
	pair [2]register
	// half is the contents of a NEON register.
	half [halfBytes]byte
)

// step is an arm64 instruction, or a label.
type step struct {
	opcode
	registers []register // those that it writes come first
	writes    int        // how many it writes
	updates   bool       // it also reads those
	needed    bool       // it stores, branches or sets the flags
	isCopy    bool
	label     string
	target    string // the label to which it may branch
	ends      bool   // it never goes on to the next step
	depth     int    // how many loops it is in
}

// translator makes the steps of one function.
//
// Between two branches or labels, each vector result gets a new register, and
// current notes where each x86 register now is. At a branch or label the values
// are copied to their homes, where the code that follows looks for them. The
// allocator then removes nearly all such copies.
type translator struct {
	function *ir.Function
	tables   map[string][]byte
	err      error // the first

	steps     []step
	registers int // how many have been given out
	depth     int // how many loops the present instruction is in
	setsFlags bool
	locals    int              // bytes on the stack
	numbers   map[register]int // the real registers, once allocated
	crowd     []register       // those that were live together when the real ones ran out
	spilled   registerSet      // those that only carry a value to or from the stack

	integers map[reg.ID]register
	current  map[reg.ID]pair
	homes    map[reg.ID]pair
	isHome   map[register]bool
	unequal  map[reg.ID]bool // the vectors that need a home for each half

	scalars   map[register]register // for a broadcast float, a register that has it in lane 0
	masks     map[register]bool     // results of comparisons
	lastLoad  loaded                // unless memory or an address may have changed since
	addresses []address             // sums that are still valid

	constants
}

// translate returns the steps of a function, with the resident constants in
// registers throughout. If it adds to unequal, they are wrong and it must run again.
func translate(function *ir.Function, tables map[string][]byte, unequal map[reg.ID]bool, resident []half) *translator {
	t := &translator{
		function: function,
		tables:   tables,
		locals:   (function.LocalSize + halfBytes - 1) &^ (halfBytes - 1),
		spilled:  map[register]bool{},
		integers: map[reg.ID]register{},
		current:  map[reg.ID]pair{},
		homes:    map[reg.ID]pair{},
		isHome:   map[register]bool{},
		unequal:  unequal,
		scalars:  map[register]register{},
		masks:    map[register]bool{},
	}
	t.startConstants(resident)

	depths := loopDepths(function.Nodes)
	for i, node := range function.Nodes {
		switch node := node.(type) {
		case ir.Label:
			t.goHome()
			t.addresses = nil
			t.emit(step{label: string(node), needed: true})
		case *ir.Instruction:
			t.depth = depths[i]
			t.setsFlags = flagsAreRead(function.Nodes[i+1:])
			t.instruction(node)
		}
	}
	return t
}

// translation emits the steps for an instruction with these operands, which are
// in the Go assembler's order: the sources reversed, and the destination last.
type translation func(t *translator, ops []operand.Op)

func (t *translator) instruction(in *ir.Instruction) {
	for _, list := range []map[string]translation{vectorTranslations, shuffleTranslations, scalarTranslations} {
		if emit, found := list[in.Opcode]; found && len(in.Suffixes) == 0 {
			emit(t, in.Operands)
			return
		}
	}
	t.fail("%s has no translation: add one to package neon, or avoid it if g.neon", in.OpcodeWithSuffixes())
}

func (t *translator) fail(format string, values ...any) {
	if t.err == nil {
		t.err = fmt.Errorf(format, values...)
	}
}

// loopDepths returns how many backward branches span each node.
func loopDepths(nodes []ir.Node) []int {
	depths := make([]int, len(nodes))
	for end, node := range nodes {
		in, ok := node.(*ir.Instruction)
		if !ok || in.TargetLabel() == nil {
			continue
		}
		for i := slices.Index(nodes, ir.Node(*in.TargetLabel())); i >= 0 && i <= end; i++ {
			depths[i]++
		}
	}
	return depths
}

func (t *translator) emit(s step) {
	s.depth = t.depth
	t.steps = append(t.steps, s)
	if s.needed || s.writes > 0 && !s.registers[0].vector {
		t.lastLoad = loaded{}
	}
	for _, written := range s.registers[:s.writes] {
		t.addresses = slices.DeleteFunc(t.addresses, func(a address) bool { return a.dependsOn(written) })
	}
}

func (t *translator) newRegister(vector bool) register {
	t.registers++
	return register{id: t.registers, vector: vector}
}

// compute emits an instruction that writes a new vector register.
func (t *translator) compute(op opcode, sources ...register) register {
	result := t.newRegister(true)
	t.emit(step{opcode: op, registers: append([]register{result}, sources...), writes: 1})
	return result
}

// update emits an instruction that reads its destination too, on a copy of start.
func (t *translator) update(op opcode, start register, sources ...register) register {
	result := t.newRegister(true)
	t.copy(result, start)
	t.emit(step{opcode: op, registers: append([]register{result}, sources...), writes: 1, updates: true})
	return result
}

func (t *translator) copy(to, from register) {
	op := opcode{text: "MOVD R{1}, R{0}"}
	if to.vector {
		op = opcode{text: "VMOV V{1}.B16, V{0}.B16"}
	}
	t.emit(step{opcode: op, registers: []register{to, from}, writes: 1, isCopy: true})
}

// home returns where a vector is at every branch and label.
func (t *translator) home(id reg.ID) pair {
	if _, made := t.homes[id]; !made {
		low := t.newRegister(true)
		high := low
		if t.unequal[id] {
			high = t.newRegister(true)
		}
		t.homes[id] = pair{low, high}
		t.isHome[low], t.isHome[high] = true, true
	}
	return t.homes[id]
}

// goHome copies the vectors that have changed to their homes.
func (t *translator) goHome() {
	var changed []reg.ID
	for id := range t.current {
		changed = append(changed, id)
	}
	slices.Sort(changed)

	for _, id := range changed {
		value, home := t.current[id], t.home(id)
		if value[0] != value[1] {
			t.unequal[id] = true
		}
		t.copy(home[0], value[0])
		if home[1] != home[0] {
			t.copy(home[1], value[1])
		}
	}
	clear(t.current)
}

// read returns the first size bytes of a vector operand, in a register or in memory.
func (t *translator) read(op operand.Op, size int) pair {
	if contents := t.constantOf(op); contents != nil {
		return t.constantPair(contents, size)
	}
	switch op := op.(type) {
	case operand.Mem:
		return t.load(op, size)
	case reg.Register:
		if op.Kind() != reg.KindVector || op.Size() > 2*halfBytes {
			break
		}
		if value, changed := t.current[op.ID()]; changed {
			return value
		}
		return t.home(op.ID())
	}
	t.fail("%s is not a vector of AVX2", op.Asm())
	return pair{}
}

// write sets a vector register. As on x86, writing 128 bits clears the high half.
func (t *translator) write(op operand.Op, value pair) {
	if sizeOf(op) == halfBytes {
		value[1] = t.compute(zero)
	}
	// A home may be overwritten before this value has gone to its own.
	value = each(func(r []register) register {
		if !t.isHome[r[0]] {
			return r[0]
		}
		duplicate := t.newRegister(true)
		t.copy(duplicate, r[0])
		return duplicate
	}, value)
	t.current[op.(reg.Register).ID()] = value
}

// sizeOf returns the bytes in a register operand, or 0 for any other.
func sizeOf(op operand.Op) int {
	if r, ok := op.(reg.Register); ok {
		return int(r.Size())
	}
	return 0
}

// each calls f with the low halves of the sources, and with the high halves unless they are the same.
func each(f func(halves []register) register, sources ...pair) pair {
	var low, high []register
	for _, source := range sources {
		low, high = append(low, source[0]), append(high, source[1])
	}
	result := f(low)
	if slices.Equal(low, high) {
		return pair{result, result}
	}
	return pair{result, f(high)}
}
