package training

// PhaseBlock is how many symbols share one phase correction when an effective
// SNR is measured, and so also when a stage is trained to raise it.
const PhaseBlock = 256

// Pair is what a stage of the receiver learns from. The stage gets Input. Its
// output, passed through Filter and then kept once in Every samples, should be
// Target.
type Pair struct {
	Input, Target [][]complex64 // of each antenna
	Filter        []complex64   // the matched filter: of odd length, and centred
	Every         int
	// Adaptive means that an adaptive filter follows too, which undoes any mixing of the antennas.
	Adaptive bool
}
