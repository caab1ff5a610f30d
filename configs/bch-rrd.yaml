# BCH(63,36) under random redundant decoding with learned weights, as in Lian et al.
stop: {errors: 300, blocks: 2e6}

code: {type: bch, n: 63, k: 36, decoder: rrd, model: bch-rrd}

channel:
  - {type: awgn, ebn0_db: 5}

train:                    # how `iqloop train` made the built-in model
  sharing: per-iteration
  steps: 2000
  batch: 1024
  learning_rate: 0.05
