# Our learned code with the fewest errors on passive feedback, at 1 dB.
rate: 2e6                 # 4 M channel uses a second
frame: 1024
clock: realtime
stop: {blocks: 1e6}

code:
  type: learned-feedback
  model: feedback-best
  message_bits: 6         # sent as two chunks of 3 bits, whose rounds take turns

channel:
  - {type: awgn, snr_db: 1}

feedback:
  - {type: awgn, snr_db: 20}

train:                    # how `iqloop train` made the built-in model
  architecture: mlp
  k: 3
  n: 9
  gated: false
  width: 32
  decoder_width: 96
  init: feedback-mlp
  optimizer: soap
  steps: 3000
  batch: 2048
  learning_rate: 0.002
  clip: 1
  inflation: 1.35
  feedback_inflation: 1.35
  pitfalls: 256
  inflate_after: 0
  calibration: 4e6
