# Golden angle modulation under He et al.'s deep receiver, with a quarter of the units in each layer.
stop: {blocks: 2e5}

code: {type: gam, order: 16, oversampling: 10, decoder: neural, model: gam-deep}

channel:
  - {type: awgn, ebn0_db: 10}

train:                    # how `iqloop train` made the built-in model
  hidden: [256, 128, 64, 32]   # the paper has [1024, 512, 256, 128]
  activation: relu
  input: raw
  output: sigmoid
  loss: squared-error
  steps: 3000
  batch: 256
  final_batch: 2048
  learning_rate: 0.004
  weight_decay: 0
