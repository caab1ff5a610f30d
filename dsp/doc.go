// Package dsp is signal mathematics on slices. It knows nothing of frames,
// configs or processes.
//
// It has filters ([FIR], [Convolver], [Interpolator], [Resampler]), a Fourier
// transform ([FFT]), frequency shifts ([Rotator], [Chirp]), random signals
// ([Random], [Wiener]), sample formats ([Format]) and arithmetic on vectors.
// The methods are the textbook ones: Stockham's FFT, partitioned convolution,
// a polyphase sinc with Kaiser's window, the Box-Muller transform of AES (FIPS
// 197) in counter mode, and Lévy's construction of Brownian motion. Each is
// explained where it is defined.
//
// # Samples and slices
//
// Samples are complex64 with unit reference power. An argument named at is the
// index in the stream of a slice's first sample, and must not be negative.
//
// The destination comes first. It may be the source itself unless a function
// says otherwise, but may not overlap it partly.
//
// Each function says which slice sets the amount of work. If that slice is
// empty, there is no work and no fault. The other slices may be longer than
// they need to be, and their surplus is left alone. A slice that is too short
// is a mistake in the calling program, like an index out of range: the function
// panics with both lengths before it has changed anything. Only a slice's
// length counts, never its capacity.
//
// Objects own their scratch space, so they allocate nothing once warm and are
// not safe for concurrent use.
//
// # Kernels
//
// A kernel is an inner loop in AVX2, AVX-512 or NEON assembly, which the program
// in the repository's _gen folder writes. Each has a pure Go twin, which serves
// other CPUs. Noise, formats and element-wise arithmetic are the same on every
// CPU. Filters, transforms, sums and Kerr steps may differ in their rounding.
package dsp
