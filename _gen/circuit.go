package main

import "slices"

// byteBits is the number of inputs of a circuit.
const byteBits = 8

type (
	// circuit computes functions of one byte. Its wires are numbered: the bits
	// of the byte, and then the output of each gate.
	circuit struct {
		gates  []gate
		truths []truth // for each wire
		wires  map[truth]int
	}
	// gate is the AND or the XOR of two wires.
	gate struct {
		a, b  int
		isAnd bool
	}
	// truth has a wire's value for each of the 256 bytes.
	truth [4]uint64
	// parity is the XOR of some wires, for which there need be no gates yet.
	parity []int
)

func (t truth) plus(u truth) truth { return truth{t[0] ^ u[0], t[1] ^ u[1], t[2] ^ u[2], t[3] ^ u[3]} }

// plus returns the XOR of two parities, in which a wire that is in both cancels.
func (p parity) plus(q parity) parity {
	sum := slices.DeleteFunc(slices.Concat(p, q), func(wire int) bool {
		return slices.Contains(p, wire) && slices.Contains(q, wire)
	})
	slices.Sort(sum)
	return sum
}

// newCircuit returns a circuit without gates, and its inputs.
func newCircuit() (*circuit, []parity) {
	c := &circuit{wires: map[truth]int{}}
	var inputs []parity
	for bit := range byteBits {
		var t truth
		for value := range 1 << byteBits {
			t[value/64] |= uint64(value>>bit&1) << (value % 64)
		}
		inputs = append(inputs, parity{c.addWire(t)})
	}
	return c, inputs
}

func (c *circuit) addWire(t truth) int {
	c.wires[t] = len(c.truths)
	c.truths = append(c.truths, t)
	return c.wires[t]
}

// and adds an AND gate for two parities that build has returned.
func (c *circuit) and(p, q parity) parity {
	c.gates = append(c.gates, gate{a: p[0], b: q[0], isAnd: true})
	t, u := c.truths[p[0]], c.truths[q[0]]
	return parity{c.addWire(truth{t[0] & u[0], t[1] & u[1], t[2] & u[2], t[3] & u[3]})}
}

// xor returns the wire that is the XOR of two, and adds a gate if there is none.
func (c *circuit) xor(a, b int) int {
	t := c.truths[a].plus(c.truths[b])
	if wire, found := c.wires[t]; found {
		return wire
	}
	c.gates = append(c.gates, gate{a: a, b: b})
	return c.addWire(t)
}

// build adds XOR gates until each parity is one wire, and returns those. It
// takes a parity that one gate can finish if there is one, and otherwise joins
// the two wires that most parities share, which is Paar's greedy method.
func (c *circuit) build(parities []parity) []parity {
	parities = slices.Clone(parities)
	for slices.ContainsFunc(parities, func(p parity) bool { return len(p) > 1 }) {
		if c.finishOne(parities) {
			continue
		}
		a, b := commonestPair(parities)
		joined := c.xor(a, b)
		for i, p := range parities {
			if slices.Contains(p, a) && slices.Contains(p, b) {
				parities[i] = p.plus(parity{a, b}).plus(parity{joined})
			}
		}
	}
	return parities
}

// finishOne makes one wire of a parity that is the XOR of any two, and reports whether it found one.
func (c *circuit) finishOne(parities []parity) bool {
	for i, p := range parities {
		if len(p) == 1 {
			continue
		}
		var want truth
		for _, wire := range p {
			want = want.plus(c.truths[wire])
		}
		for a, t := range slices.Backward(c.truths) { // The latest wires are the likeliest to be in registers.
			if b, found := c.wires[want.plus(t)]; found {
				parities[i] = parity{c.xor(a, b)}
				return true
			}
		}
	}
	return false
}

func commonestPair(parities []parity) (a, b int) {
	counts := map[[2]int]int{}
	var best [2]int
	for _, p := range parities {
		for i, first := range p {
			for _, second := range p[i+1:] {
				pair := [2]int{first, second}
				counts[pair]++
				if counts[pair] > counts[best] {
					best = pair
				}
			}
		}
	}
	return best[0], best[1]
}
