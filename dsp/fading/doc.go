// Package fading emulates a radio channel with several paths and a moving end.
//
// The channel is a tapped delay line. Its output is the sum, over the paths, of
// the input after that path's delay times that path's complex gain. A gain
// follows the model of Clarke and Jakes, in which waves arrive equally from
// every direction in the plane. Its envelope is then Rayleigh, or Rician with a
// direct ray, and its autocorrelation after t samples is J0(2 pi doppler t).
//
// On HF the spectrum is [Gaussian] instead, as in Watterson's model. With several
// antennas, each pair has its own gains, which are correlated as in the Kronecker
// model of 3GPP TS 36.101 annex B.2.3. [Replay] takes its gains from a record.
//
// The paths are summed in one pass, either as one impulse response or with a filter
// each, whichever is less work. The short cuts of that stay below -60 dB together.
//
// The gains are functions of the random stream and the sample index, so the
// output does not depend on how the signal is cut. [Profiles] has the standard
// paths of 3GPP TS 36.101, TR 38.901 and TS 38.101-4, and [NTNProfiles] and
// [HFProfiles] those of satellite and HF links.
package fading
