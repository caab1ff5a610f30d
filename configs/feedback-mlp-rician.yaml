# The MLP code in Rician block fading, with no gain known to either side.
stop: {errors: 100, blocks: 1e7}

code:
  type: learned-feedback
  model: feedback-mlp-rician
  message_bits: 6         # two chunks of 3 bits, whose rounds take turns

channel:
  - {type: block-fading, k_factor: 10}
  - {type: awgn, snr_db: 1}

feedback:
  - {type: block-fading, k_factor: 10}
  - {type: awgn, snr_db: 20}

train:                    # how `iqloop train` made the built-in model
  architecture: mlp
  k: 3
  n: 9
  steps: 16000
  batch: 1024
  final_batch: 8192
  learning_rate: 0.01
  clip: 0.01
  inflation: 1.2
  calibration: 1e7
