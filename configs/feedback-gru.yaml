# The GRU feedback code of Kim et al., in real time.
rate: 250k                # 0.5 M channel uses a second
frame: 256
clock: realtime
stop: {blocks: 1e5}

code:
  type: learned-feedback
  model: feedback-gru

channel:
  - {type: awgn, snr_db: 1}

feedback:
  - {type: awgn, snr_db: 20}

train:                    # how `iqloop train` made the built-in model
  architecture: gru
  k: 6
  n: 18
  layers: 1
  width: 50
  steps: 12000
  batch: 512
  final_batch: 4096
  learning_rate: 0.01
  clip: 0.003
  inflation: 1.35
  feedback_inflation: 1.1
  calibration: 3e5
