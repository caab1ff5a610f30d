# A learned code with active feedback that a radio can send: both ends keep their peaks within 10 dB.
rate: 2e6                 # 4 M channel uses a second
frame: 4096               # with a modem, shorter packets have too few pilots for this code
clock: realtime
stop: {blocks: 1e6}

code:
  type: learned-feedback
  model: feedback-radio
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
  active: true
  peak_db: 9.9            # clipping takes a little from the mean power
  steps: 7000
  batch: 1024
  final_batch: 2048
  learning_rate: 0.008
  clip: 0.01
  inflation: 1.35
  feedback_inflation: 1.35
  pitfalls: 256
  inflate_after: 0.2
  calibration: 1e6
