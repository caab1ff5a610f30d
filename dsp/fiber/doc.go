// Package fiber solves the nonlinear Schroedinger equation of an amplified
// optical link by split steps, forwards and backwards. Samples have unit power
// where the light has its launch power.
//
// In one polarisation, the field A at distance z and time t obeys
//
//	dA/dz = -(alpha/2) A - j (beta2/2) d^2A/dt^2 + j gamma |A|^2 A.
//
// The terms are loss, dispersion and the Kerr effect. Each alone is easy to
// solve: dispersion turns each frequency by its square, and the Kerr effect
// turns each sample by its power. The split-step method applies them in turn,
// over lengths short enough that their order hardly matters. Loss never scales
// the samples, and only weakens the Kerr steps further along a span.
//
// [Link.Forward] gives the steps of a link. [Link.Backward] gives the steps with
// which a receiver undoes it, which is called digital backpropagation. [Fourier]
// runs steps in the frequency domain, and [Cascade] in the time domain, with the
// short filters that [Sampled] and [LeastSquares] design.
//
// Two polarisations obey the Manakov equation, in which the last term is
// j (8/9) gamma (|Ax|^2 + |Ay|^2) A. [Manakov] and [Cascade.DualStream] run its steps.
// [PMD] mixes the polarisations and delays one against the other, and an
// [Equalizer] parts them again.
//
// The equation and the method are those of Agrawal, Nonlinear Fiber Optics. For
// backpropagation with short filters, see Lian, Häger and Pfister, "What Can
// Machine Learning Teach Us about Communications?".
package fiber
