# A learned feedback code whose receiver also learns what to send back, at -1 dB.
rate: 2e6                 # 4 M channel uses a second
frame: 4096               # larger frames leave more CPU time for the networks
clock: realtime
stop: {blocks: 1e6}

code:
  type: learned-feedback
  model: feedback-active
  message_bits: 6         # sent as two chunks of 3 bits, whose rounds take turns

channel:
  - {type: awgn, snr_db: -1}

feedback:
  - {type: awgn, snr_db: 20}

train:                    # how `iqloop train` made the built-in model
  architecture: mlp
  k: 3
  n: 9
  active: true
  gated: false
  width: 32
  decoder_width: 96
  peak_db: 25
  steps: 12000
  batch: 1024
  final_batch: 3072
  learning_rate: 0.01
  clip: 0.001
  inflation: 1.4
  feedback_inflation: 1.3
  calibration: 2e6
