package main

// fanOut emits one path of a fading channel, as fading.separatePath.fanOutGo. It filters
// like firReal, and adds the result to each output, times that output's moving gain,
// while it is still in the registers. The outputs start stride samples apart in dst.
//
// Each output has four entries in gains: the two parts of a gain, and those of its slope.
// The parts of a + jb are a + ja and -b + jb, so that lane by lane a product with it is
// the first part times the sample, and the second times the sample with I and Q swapped.
func fanOut(g *gen) {
	const entries = 4
	g.kernel("fanOut", "func(dst, src []complex64, taps []float32, gains []complex64, n, stride int, first float32)")
	dst, src := g.pointer("dst"), g.pointer("src")
	stride := g.integer("stride")
	g.SHLQ(samplesToBytes, stride)
	times := g.add(g.scalar("first"), g.sampleTimes(0))

	g.loop(g.integer("n"), realOutputs*g.samples(), func() {
		filtered := filterReal(g, src)
		out, gains := g.cursor(dst), g.pointer("gains")
		g.loop(g.length("gains"), entries, func() {
			var parts, steps [2]vector
			for i := range parts {
				parts[i], steps[i] = g.vec(), g.vec()
				g.VBROADCASTSD(gains.Offset(i*sampleBytes), parts[i])
				g.VBROADCASTSD(gains.Offset((2+i)*sampleBytes), steps[i])
				g.VFMADD231PS(times, steps[i], parts[i])
				g.VMULPS(g.float(float32(g.samples())), steps[i], steps[i])
			}
			for j, v := range filtered {
				sum := g.load(out.Offset(j * g.width))
				g.VFMADD231PS(parts[0], v, sum)
				g.VFMADD231PS(parts[1], g.swapParts(v), sum)
				g.VMOVUPS(sum, out.Offset(j*g.width))
				if j < len(filtered)-1 {
					g.VADDPS(steps[0], parts[0], parts[0])
					g.VADDPS(steps[1], parts[1], parts[1])
				}
			}
			g.ADDQ(stride, out.Base)
			g.advance(entries*sampleBytes, gains)
		})
		g.VADDPS(g.float(float32(realOutputs*g.samples())), times, times)
		g.advance(realOutputs*g.width, dst, src)
	})
	g.done()
}
