# The MLP code for a forward SNR of -1 dB.
stop: {errors: 1000, blocks: 1e7}

code:
  type: learned-feedback
  model: feedback-low-snr

channel:
  - {type: awgn, snr_db: -1}

feedback:
  - {type: awgn, snr_db: 20}

train:                    # how `iqloop train` made the built-in model
  architecture: mlp
  k: 6
  n: 18
  decoder_width: 96
  steps: 20000
  batch: 512
  final_batch: 4096
  clip: 0.01
  inflation: 1.15
  calibration: 1e6
