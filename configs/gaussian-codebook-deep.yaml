# A random code of 8 bits under He et al.'s deep receiver, with a quarter of the units in each layer.
stop: {blocks: 2e5}

code: {type: gaussian-codebook, k: 8, decoder: neural, model: gaussian-codebook-deep}

channel:
  - {type: awgn, ebn0_db: 4}

train:                    # how `iqloop train` made the built-in model
  hidden: [256, 128, 64, 32]   # the paper has [1024, 512, 256, 128]
  activation: relu
  output: sigmoid
  loss: squared-error
  set_size: 262144        # 2^18 examples for each codeword
  steps: 20000
  batch: 256
  final_batch: 2048
  learning_rate: 0.004
  weight_decay: 0
