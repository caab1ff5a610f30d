package neon

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// scalarTranslations has the instructions that count, address and branch.
var scalarTranslations = map[string]translation{
	"MOVQ": moveInteger(8), "MOVL": moveInteger(4), "MOVW": moveInteger(2), "MOVB": moveInteger(1),
	"MOVBLZX": extend("MOVBU", 1), "MOVBQZX": extend("MOVBU", 1), "MOVBQSX": extend("MOVB", 1),
	"MOVWLZX": extend("MOVHU", 2), "MOVWQZX": extend("MOVHU", 2), "MOVWQSX": extend("MOVH", 2),
	"MOVLQZX": extend("MOVWU", 4), "MOVLQSX": extend("MOVW", 4),
	"LEAQ": loadAddress,

	"ADDQ": arithmetic("ADD", 8), "SUBQ": arithmetic("SUB", 8), "IMULQ": arithmetic("MUL", 8),
	"ADDL": arithmetic("ADD", 4), "SUBL": arithmetic("SUB", 4), "IMULL": arithmetic("MUL", 4),
	"ANDQ": arithmetic("AND", 8), "ORQ": arithmetic("ORR", 8), "XORQ": arithmetic("EOR", 8),
	"ANDL": arithmetic("AND", 4), "ORL": arithmetic("ORR", 4), "XORL": arithmetic("EOR", 4),
	"SHLQ": arithmetic("LSL", 8), "SHRQ": arithmetic("LSR", 8), "SARQ": arithmetic("ASR", 8),
	"SHLL": arithmetic("LSL", 4), "SHRL": arithmetic("LSR", 4), "SARL": arithmetic("ASR", 4),
	"INCQ": byOne("ADD"), "DECQ": byOne("SUB"),
	"NEGQ": func(t *translator, ops []operand.Op) { t.calculateInto(ops[0], "NEG", "", "R{1}", t.value(ops[0], 8)) },
	"IMUL3Q": func(t *translator, ops []operand.Op) {
		t.calculateInto(ops[2], "MUL", "", "R{2}, R{1}", t.value(ops[1], 8), t.value(ops[0], 8))
	},
	"SBBQ": carryMask,

	"CMPQ": comparison("CMP", 8), "CMPL": comparison("CMPW", 4),
	"TESTQ": comparison("TST", 8), "TESTL": comparison("TSTW", 4),

	"JMP": branch("B"),
	"JE":  branch("BEQ"), "JEQ": branch("BEQ"), "JZ": branch("BEQ"), "JNE": branch("BNE"), "JNZ": branch("BNE"),
	"JL": branch("BLT"), "JLT": branch("BLT"), "JLE": branch("BLE"),
	"JG": branch("BGT"), "JGT": branch("BGT"), "JGE": branch("BGE"),
	"JS": branch("BMI"), "JNS": branch("BPL"),
	"RET": func(t *translator, _ []operand.Op) {
		t.emit(step{opcode: opcode{text: "RET"}, needed: true, ends: true})
	},

	"PREFETCHT0": func(t *translator, ops []operand.Op) {
		base, offset := t.locate(ops[0].(operand.Mem), 8)
		sum := t.calculate(fmt.Sprintf("ADD $%d, R{1}, R{0}", offset), base)
		t.emit(step{opcode: opcode{text: "PRFM (R{0}), PLDL1KEEP"}, registers: []register{sum}, needed: true})
	},
}

// flagsAreRead reports whether the code reads the flags before it sets them.
// Arithmetic always sets them on x86, but on arm64 only when asked to.
func flagsAreRead(following []ir.Node) bool {
	setters := strings.Fields("ADD SUB IMUL AND OR XOR SHL SHR SAR INC DEC NEG CMP TEST")
	for _, node := range following {
		in, ok := node.(*ir.Instruction)
		if !ok {
			continue
		}
		if in.IsConditional || in.Opcode == "SBBQ" {
			return true
		}
		if slices.ContainsFunc(setters, func(name string) bool { return strings.HasPrefix(in.Opcode, name) }) {
			return false
		}
	}
	return false
}

// integer returns the register that stands for an integer register of x86.
func (t *translator) integer(r reg.Register) register {
	if r.Kind() != reg.KindGP {
		t.fail("%s is not an integer register", r.Asm())
	}
	if _, made := t.integers[r.ID()]; !made {
		t.integers[r.ID()] = t.newRegister(false)
	}
	return t.integers[r.ID()]
}

// integerMoves has the instruction that moves so many bytes, and clears the rest of a register.
var integerMoves = map[int]string{1: "MOVBU", 2: "MOVHU", 4: "MOVWU", 8: "MOVD"}

// value returns a register that holds an integer operand of size bytes.
func (t *translator) value(op operand.Op, size int) register {
	switch op := op.(type) {
	case reg.Register:
		return t.integer(op)
	case operand.Mem:
		r := t.newRegister(false)
		t.access(integerMoves[size]+" %s, R{0}", op, size, step{registers: []register{r}, writes: 1})
		return r
	}
	return t.calculate(fmt.Sprintf("MOVD $%d, R{0}", t.immediate(op)))
}

// calculate emits an instruction that writes a new integer register.
func (t *translator) calculate(text string, sources ...register) register {
	result := t.newRegister(false)
	t.emit(step{opcode: opcode{text: text}, registers: append([]register{result}, sources...), writes: 1})
	return result
}

// assign emits an instruction that writes an operand, which must be an integer register.
func (t *translator) assign(to operand.Op, text string, sources ...register) {
	r, ok := to.(reg.Register)
	if !ok {
		t.fail("arithmetic on %s, in memory, has no translation", to.Asm())
		return
	}
	t.emit(step{opcode: opcode{text: text}, registers: append([]register{t.integer(r)}, sources...), writes: 1})
}

// calculateInto is assign for arithmetic, which sets the flags if they are read.
// width is W for 32 bits, and empty for 64.
func (t *translator) calculateInto(to operand.Op, name, width, operands string, sources ...register) {
	if t.setsFlags {
		if !slices.Contains([]string{"ADD", "SUB", "AND", "NEG"}, name) {
			t.fail("%s sets no flags on arm64: compare its result", name)
		}
		name += "S"
	}
	t.assign(to, fmt.Sprintf("%s%s %s, R{0}", name, width, operands), sources...)
	t.steps[len(t.steps)-1].needed = t.setsFlags
}

func moveInteger(size int) translation {
	return func(t *translator, ops []operand.Op) {
		from := t.value(ops[0], size)
		switch to, isStore := ops[1].(operand.Mem); {
		case isStore:
			t.access(strings.TrimSuffix(integerMoves[size], "U")+" R{0}, %s", to, size,
				step{registers: []register{from}, needed: true})
		case size < 4:
			t.fail("a move into part of a register has no translation")
		case size == 4 && !operand.IsMem(ops[0]):
			t.assign(ops[1], "MOVWU R{1}, R{0}", from)
		default:
			t.copy(t.value(ops[1], size), from)
		}
	}
}

func extend(name string, size int) translation {
	return func(t *translator, ops []operand.Op) {
		if from, isLoad := ops[0].(operand.Mem); isLoad {
			t.access(name+" %s, R{0}", from, size, step{registers: []register{t.value(ops[1], 8)}, writes: 1})
			return
		}
		t.assign(ops[1], name+" R{1}, R{0}", t.value(ops[0], size))
	}
}

func loadAddress(t *translator, ops []operand.Op) {
	base, offset := t.locate(ops[0].(operand.Mem), 1)
	if offset == 0 {
		t.copy(t.value(ops[1], 8), base)
		return
	}
	t.assign(ops[1], fmt.Sprintf("ADD $%d, R{1}, R{0}", offset), base)
}

func arithmetic(name string, size int) translation {
	width := map[int]string{4: "W"}[size]
	return func(t *translator, ops []operand.Op) {
		n, isImmediate := integerOf(ops[0])
		if name == "LSL" || name == "LSR" || name == "ASR" {
			n %= int64(8 * size) // as x86 does
		}
		switch {
		case len(ops) != 2:
			t.fail("%s with %d operands has no translation", name, len(ops))
		case isImmediate:
			t.calculateInto(ops[1], name, width, fmt.Sprintf("$%d, R{1}", n), t.value(ops[1], size))
		case name == "EOR" && ops[0] == ops[1]:
			t.assign(ops[1], "MOVD $0, R{0}")
		default:
			t.calculateInto(ops[1], name, width, "R{2}, R{1}", t.value(ops[1], size), t.value(ops[0], size))
		}
	}
}

func byOne(name string) translation {
	return func(t *translator, ops []operand.Op) { arithmetic(name, 8)(t, []operand.Op{operand.U8(1), ops[0]}) }
}

// carryMask translates SBBQ of a register from itself, which spreads the carry of
// an addition. After a subtraction the two architectures have opposite carries.
func carryMask(t *translator, ops []operand.Op) {
	if ops[0] != ops[1] || !strings.HasPrefix(t.steps[len(t.steps)-1].text, "ADDS ") {
		t.fail("SBBQ has a translation only for one register, straight after ADDQ")
	}
	t.assign(ops[1], "CSETM CS, R{0}")
}

func comparison(name string, size int) translation {
	return func(t *translator, ops []operand.Op) {
		s := step{registers: []register{t.value(ops[0], size)}, needed: true}
		if n, isImmediate := integerOf(ops[1]); isImmediate {
			s.text = fmt.Sprintf("%s $%d, R{0}", name, n)
		} else {
			s.text = name + " R{1}, R{0}"
			s.registers = append(s.registers, t.value(ops[1], size))
		}
		t.emit(s)
	}
}

func branch(name string) translation {
	return func(t *translator, ops []operand.Op) {
		t.goHome()
		target := ops[0].Asm()
		t.emit(step{opcode: opcode{text: name + " " + target}, needed: true, target: target, ends: name == "B"})
	}
}
