package dsp

// JointKerr is [KerrWide] for the two polarisations of light. Both are turned by
// one angle, which follows the sum of their powers. It owns scratch space, so each
// goroutine needs its own.
type JointKerr struct {
	powers, turns []float32
	phasors       []complex64
}

// NewJointKerr returns a JointKerr that reads up to size samples of each polarisation at a time.
func NewJointKerr(size int) *JointKerr {
	return &JointKerr{
		powers:  Components(Aligned(size/2 + 1))[:size:size],
		turns:   Components(Aligned(size/2 + 1))[:size:size],
		phasors: Aligned(size),
	}
}

// Apply fills both slices of dst, which have one length. With reach = len(radians)-1,
// dst[p][i] is src[p][i+reach] turned by radians[0] times the summed power there, plus
// radians[d] times the summed power d places to either side.
//
// dst may be src if the reach is zero, and may not overlap it otherwise. Apply panics
// without radians, or if src or the JointKerr is shorter than len(dst[0]) + 2 reach.
func (k *JointKerr) Apply(dst, src [2][]complex64, radians []float32) {
	needLength("JointKerr's radians", len(radians), 1)
	reach, count := len(radians)-1, len(dst[0])
	inputs := count + 2*reach
	needLength("JointKerr's src", min(len(src[0]), len(src[1])), inputs)
	needLength("JointKerr's size", len(k.powers), inputs)

	powers, second := k.powers[:inputs], k.turns[:inputs]
	fillPowers(powers, src[0][:inputs])
	fillPowers(second, src[1][:inputs])
	AddScaled(powers, second, 1)

	// fillPowers has divided by pi, so a further half makes turns of radians.
	turns := k.turns[:count]
	Scale(turns, powers[reach:], radians[0]/2)
	for distance := 1; distance <= reach; distance++ {
		AddScaled(turns, powers[reach-distance:], radians[distance]/2)
		AddScaled(turns, powers[reach+distance:], radians[distance]/2)
	}

	Phasors(k.phasors[:count], turns)
	for p := range dst {
		Multiply(dst[p], src[p][reach:], k.phasors, 1)
	}
}
