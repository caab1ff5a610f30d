# One learned feedback code for -1 to 3 dB. It is told the SNR, and follows a live change of it.
rate: 2e6                 # 4 M channel uses a second
frame: 1024
clock: realtime
stop: {blocks: 1e6}

code:
  type: learned-feedback
  model: feedback-adaptive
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
  lowest_snr_db: -1
  highest_snr_db: 3
  peak_db: 25
  optimizer: soap
  steps: 14000
  batch: 1024
  final_batch: 3072
  learning_rate: 0.01
  clip: 0.02
  inflation: 1.3
  feedback_inflation: 1.3
  calibration: 1e6
