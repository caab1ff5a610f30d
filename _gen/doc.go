// Command _gen writes iqloop's assembly kernels for AVX2, AVX-512 and NEON. Run
// it from its own folder with `go run .`; CI fails if that changes a committed file.
//
// Each kernel is described once, in x86 instructions that avo records. avo
// prints the two x86 forms, and package neon translates the AVX2 form for arm64.
//
// # Reading a generator
//
// A generator is a Go function that runs once, here, and emits instructions. A
// Go loop or condition in it therefore unrolls or chooses code, and only
// gen.loop makes a loop that runs in the kernel. Variables hold virtual
// registers, to which avo gives real ones.
//
// Methods in capitals, such as g.VSUBPS(b, a, c), are single instructions in
// the Go assembler's order: the sources reversed and the destination last, so
// that one is c = a - b. The helpers in arithmetic.go, such as g.sub(a, b), take
// the usual order and return a new register. The fused instructions are
//
//	VFMADD231PS(a, b, c)   c += a b
//	VFNMADD231PS(a, b, c)  c -= a b
//	VFMADD213PS(a, b, c)   c = b c + a
//
// A lane is 32 bits of a vector. A complex sample fills two lanes, I and then Q.
//
// # What a kernel expects
//
// A kernel checks no bounds. One of its slices sets the count, of which it does
// only whole groups, and the caller makes sure that the others are long enough.
// The rest is left to the kernel's twin: the pure Go function that computes the
// same thing, and against which the kernel's own package tests it.
//
// # Adding a kernel
//
//  1. Write its generator, from g.kernel(name, signature) to g.done(). Take the
//     sizes from g.width, g.lanes() and g.samples().
//  2. List it in files, with bothWidths or onlyAVX2. Either gives a NEON form.
//  3. Run `go run .`. It writes the assembly, and the package's table for each
//     architecture, in which nameKernel calls the best form for this CPU.
//  4. Write the twin in a file without a build tag. Call nameKernel if
//     isa.Vector(), and the twin if not.
//  5. Test it inside check.Kernels or isa.Each, which run the twin and every
//     form that the CPU has. .ci/arm64 runs such tests under an emulator. Go
//     fuses a*b + c on arm64, so a twin that must match exactly writes
//     float32(a*b) for each product that its kernel rounds.
//
// If an instruction has no translation, the generator stops and names it. Most
// need only a line in a table of package neon. Where NEON has a better way, ask
// g.neon and emit other code, with g.native for instructions that x86 lacks. A
// form that not every call or CPU can use starts with g.kernelIf.
package main
