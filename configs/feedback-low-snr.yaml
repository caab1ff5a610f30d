# The GRU code for a forward SNR of -1 dB.
stop: {errors: 1000, blocks: 1e7}

code:
  type: learned-feedback
  model: feedback-low-snr

channel:
  - {type: awgn, snr_db: -1}

feedback:
  - {type: awgn, snr_db: 20}

train:                    # how `iqloop train` made the built-in model
  architecture: gru
  k: 6
  n: 18
  layers: 1
  init: feedback-gru
  steps: 12000
  batch: 1024
  final_batch: 4096
  learning_rate: 0.006
  clip: 0.01
  inflation: 1.15
  calibration: 3e5
