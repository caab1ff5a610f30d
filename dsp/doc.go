// Package dsp is signal mathematics on slices. It knows nothing of frames,
// configs or processes.
//
// Samples are complex64 with unit reference power. The destination comes
// first, and may be the source itself unless a function says otherwise, but
// may not overlap it partly. Objects own their scratch space, so they allocate
// nothing once warm and are not safe for concurrent use.
//
// Each vector kernel has a pure Go twin, which serves CPUs without AVX2.
package dsp
