package main

import (
	"encoding/binary"

	. "github.com/mmcloughlin/avo/operand"
)

// planes holds eight AES blocks, sliced into bits: register b has bit b of every
// byte. Each of its bytes stands for one place in a block, with a bit for each
// block. The places are in rows, so that a lane is a row of the cipher's square.
type planes [byteBits]vector

// slicedKeystream is keystream for ARM processors without AES instructions, such
// as that of the Raspberry Pi 4. With the blocks sliced into bits, the cipher's
// substitution is a circuit whose every gate works on 128 bytes at once.
func slicedKeystream(g *gen) {
	g.kernel("keystream", keystreamSignature)
	dst := g.pointer("dst")
	counter := g.integer("counter")

	// FIPS 197 fills the square by columns. Turning its rows and going back to
	// columns are shuffles too.
	transposed := func(i int) int { return i%4*4 + i/4 }
	shifted := func(i int) int { return i&^3 + (i+i/4)%4 }
	toRows := g.byteOrder("toRows", transposed)
	shiftRows := g.byteOrder("shiftRows", shifted)
	shiftToColumns := g.byteOrder("shiftToColumns", func(i int) int { return shifted(transposed(i)) })
	nextKey := func(keys Mem) vector {
		key := g.XMM()
		g.VMOVDQU(keys, key)
		g.advance(aesBlockBytes, keys)
		return key
	}

	g.loop(g.length("dst"), byteBits*aesBlockBytes, func() {
		keys := g.pointer("keys")
		key := nextKey(keys)
		var state planes
		for i := range state {
			block := g.XMM()
			g.VMOVQ(counter, block)
			g.INCQ(counter)
			state[i] = g.half(g.VPSHUFB, toRows, g.xorHalves(block, key))
		}
		state = transposeBits(g, state)

		// Mixing leaves a square of equal bytes as it is, so the substitution's
		// constant can wait for the key.
		constant := g.bits(sboxConstant * 0x01010101)
		rounds := g.GP64()
		g.MOVQ(U32(aesRounds-1), rounds)
		g.loop(rounds, 1, func() {
			mixed := mixColumns(g, substitute(g, state, shiftRows))
			key := g.half(g.VPSHUFB, toRows, g.half(g.VXORPS, constant, nextKey(keys)))
			for b, plane := range mixed {
				keyPlane := g.XMM()
				g.native("cmtst", g.bits(0x01010101<<b), key, keyPlane)
				g.VXORPS(keyPlane, plane, state[b])
			}
		})

		blocks := transposeBits(g, substitute(g, state, shiftToColumns))
		key = g.half(g.VXORPS, constant, nextKey(keys))
		for i, block := range blocks {
			g.VMOVDQU(g.xorHalves(block, key), dst.Offset(i*aesBlockBytes))
		}
		g.advance(byteBits*aesBlockBytes, dst)
	})
	g.done()
}

// half is gen.to for 128 bits, which are one register on NEON.
func (g *gen) half(op instruction, a, b Op) vector {
	v := g.XMM()
	op(a, b, v)
	return v
}

func (g *gen) xorHalves(a, b vector) vector { return g.half(g.VXORPS, a, b) }

// byteOrder returns the table with which VPSHUFB takes byte i from byte from(i).
func (g *gen) byteOrder(name string, from func(i int) int) Mem {
	var order [aesBlockBytes]byte
	for i := range order {
		order[i] = byte(from(i))
	}
	var words []uint32
	for i := 0; i < len(order); i += 4 {
		words = append(words, binary.LittleEndian.Uint32(order[i:]))
	}
	return g.table(name, words...)
}

// transposeBits exchanges bit j of each byte of register i with bit i of that of
// register j, which slices blocks and also restores them. It swaps the corners
// of squares of two bits, then of four, and then of eight.
func transposeBits(g *gen, v planes) planes {
	for level, mask := range []uint32{0x55555555, 0x33333333, 0x0f0f0f0f} {
		distance := 1 << level
		for i := range v {
			if i&distance != 0 {
				continue
			}
			j := i + distance
			change := g.xorHalves(g.half(g.VPSRLQ, U8(distance), v[i]), v[j])
			change = g.half(g.VANDPS, g.bits(mask), change)
			v[j] = g.xorHalves(v[j], change)
			v[i] = g.xorHalves(v[i], g.half(g.VPSLLQ, U8(distance), change))
		}
	}
	return v
}

// substitute emits SubBytes without its constant, and then puts the bytes in an order.
func substitute(g *gen, in planes, order Mem) (out planes) {
	c, outputs := sboxCircuit()
	wires := in[:]
	for _, gate := range c.gates {
		op := g.VXORPS
		if gate.isAnd {
			op = g.VANDPS
		}
		wires = append(wires, g.half(op, wires[gate.a], wires[gate.b]))
	}
	for b, wire := range outputs {
		out[b] = g.half(g.VPSHUFB, order, wires[wire])
	}
	return out
}

// mixColumns makes each row 2 a + 3 b + c + d, where a is the row itself and the
// others follow it round the square. That is 2 (a + b) + b + (c + d), and the last
// pair is the first, two rows on.
func mixColumns(g *gen, in planes) (out planes) {
	const (
		nextRow   = U8(0x39) // lanes 1, 2, 3, 0
		reduction = 0x1b     // the bits that doubling sets from the top one
	)
	var pairs planes
	for b, plane := range in {
		next := g.half(g.VPSHUFD, nextRow, plane)
		pairs[b] = g.xorHalves(plane, next)
		out[b] = g.xorHalves(next, g.half(g.VPSHUFD, swapHalves, pairs[b]))
	}
	for b := range out {
		if b > 0 {
			out[b] = g.xorHalves(out[b], pairs[b-1])
		}
		if reduction>>b&1 == 1 {
			out[b] = g.xorHalves(out[b], pairs[byteBits-1])
		}
	}
	return out
}
