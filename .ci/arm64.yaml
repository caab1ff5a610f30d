# The link that .ci/arm64 runs on NEON and on the Go twins. It passes through most families of kernels.
# It warns of the frequency offset, which is too small to matter in so short a run.
rate: 1M
wire: ci16
stop: {blocks: 1000}

code: {type: convolutional, k: 96, rate: 1/2}
tx:
  - {type: fir, taps: [1, 0.05j, 0.02]}
channel:
  - {type: cfo, hz: 0.2}
  - {type: fading, k_factor: 4, doppler_hz: 2k}
  - {type: awgn, ebn0_db: 4}
rx:
  - {type: record, path: received.cf32}
  - {type: equalize}
