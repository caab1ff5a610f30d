# A (15,11) autoencoder in impulsive noise, whose receiver reads one symbol at a time.
stop: {blocks: 2e5}

code:
  type: autoencoder
  model: autoencoder-15-11-symbolwise
  decoder: neural         # or matched

channel:
  - {type: impulsive, ebn0_db: 3, impulse_ebn0_db: -7, probability: 0.1}

train:                    # how `iqloop train` made the built-in model
  k: 11
  n: 15
  degree: 4
  steps: 3000
  batch: 1024
  final_batch: 8192
  learning_rate: 0.04
  weight_decay: 0
