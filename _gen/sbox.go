package main

import (
	"math/bits"
	"slices"
)

// This file derives the substitution of AES as a circuit of AND and XOR gates.
//
// The substitution is the inverse in GF(256), followed by an affine map. GF(256)
// is a plane over GF(16), which is one over GF(4), which is one over GF(2). In
// each plane an inverse takes three products and one inverse in the field below,
// and a product takes three products there. All else is linear, and so is XOR.

// fieldMultiply multiplies in the GF(256) of FIPS 197, modulo x^8 + x^4 + x^3 + x + 1.
func fieldMultiply(a, b byte) (product byte) {
	const reduction = 0x1b // what x^8 leaves
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ reduction*(a>>7)
	}
	return product
}

// axes has an element y of the fields of 2, 4 and 8 bits. The axes of each plane
// are y and its conjugate, which is y + 1. Of the 128 choices that have that
// property, this one gives the fewest gates: 125.
var axes = map[int]byte{2: 0xbd, 4: 0x5c, 8: 0xfe}

// basis returns the elements of GF(256) for which the bits of a field stand.
func basis(size int) []byte {
	if size == 1 {
		return []byte{1}
	}
	var elements []byte
	for _, axis := range []byte{axes[size] ^ 1, axes[size]} {
		for _, element := range basis(size / 2) {
			elements = append(elements, fieldMultiply(axis, element))
		}
	}
	return elements
}

// axesProduct returns the product of a plane's two axes, which lies in the field below.
func axesProduct(size int) byte { return fieldMultiply(axes[size], axes[size]^1) }

// linearMap returns the bits of f(x) in one basis, from those of x in another.
func linearMap(x []parity, from, to []byte, f func(byte) byte) []parity {
	coordinates := map[byte]int{}
	for choice := range 1 << len(to) {
		var element byte
		for i, b := range to {
			element ^= b * byte(choice>>i&1)
		}
		coordinates[element] = choice
	}

	y := make([]parity, len(to))
	for i, b := range from {
		for j := range y {
			if coordinates[f(b)]>>j&1 == 1 {
				y[j] = y[j].plus(x[i])
			}
		}
	}
	return y
}

func addElements(a, b []parity) []parity {
	sum := make([]parity, len(a))
	for i := range sum {
		sum[i] = a[i].plus(b[i])
	}
	return sum
}

// factorBits returns the bits of an element that a product takes to its AND
// gates. As in Karatsuba's method, they are those of each half and of their sum.
func factorBits(x []parity) []parity {
	if len(x) == 1 {
		return x
	}
	a, b := x[:len(x)/2], x[len(x)/2:]
	return slices.Concat(factorBits(a), factorBits(b), factorBits(addElements(a, b)))
}

// multiply returns the product of two elements, from their factorBits.
func (c *circuit) multiply(x, y []parity) []parity {
	if len(x) == 1 {
		return []parity{c.and(x[0], y[0])}
	}
	third := len(x) / 3
	a := c.multiply(x[:third], y[:third])
	b := c.multiply(x[third:2*third], y[third:2*third])
	shared := c.multiply(x[2*third:], y[2*third:])

	field := basis(len(a))
	shared = linearMap(shared, field, field, func(v byte) byte { return fieldMultiply(v, axesProduct(2*len(a))) })
	return slices.Concat(addElements(a, shared), addElements(b, shared))
}

// invert returns 1/x, or 0 for 0. That is the conjugate of x, which has its halves
// swapped, over the product of the two, which lies in the field below.
func (c *circuit) invert(x []parity) []parity {
	a, b := x[:len(x)/2], x[len(x)/2:]
	if len(x) == 2 {
		return slices.Concat(b, a)
	}

	field := basis(len(a))
	square := linearMap(addElements(a, b), field, field, func(v byte) byte {
		return fieldMultiply(fieldMultiply(v, v), axesProduct(len(x)))
	})
	wires := c.build(slices.Concat(factorBits(a), factorBits(b), square))
	n := len(factorBits(a))
	a, b, square = wires[:n], wires[n:2*n], wires[2*n:]

	norm := c.build(addElements(c.multiply(a, b), square))
	inverse := c.build(factorBits(c.invert(norm)))
	return slices.Concat(c.multiply(b, inverse), c.multiply(a, inverse))
}

// sboxConstant is what the affine map adds. The circuit leaves it to the round key.
const sboxConstant = 0x63

// sboxCircuit returns the circuit, and the wires of its outputs from the lowest bit up.
func sboxCircuit() (*circuit, []int) {
	c, inputs := newCircuit()
	plain := []byte{1, 2, 4, 8, 16, 32, 64, 128}
	inverse := c.invert(linearMap(inputs, plain, basis(8), func(v byte) byte { return v }))
	mapped := linearMap(inverse, basis(8), plain, func(v byte) (sum byte) {
		for turn := range 5 {
			sum ^= bits.RotateLeft8(v, turn)
		}
		return sum
	})
	var outputs []int
	for _, output := range c.build(mapped) {
		outputs = append(outputs, output[0])
	}
	return c, outputs
}
