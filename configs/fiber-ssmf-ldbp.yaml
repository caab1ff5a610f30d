# Standard single-mode fibre with learned backpropagation of 127 taps in all.
frame: 1024               # symbols in a frame
stop: {samples: 2e5}

source: {type: symbols, modulation: gaussian}

tx:
  - {type: pulse, oversampling: 6}

channel:                  # 25 spans of 80 km at 10.7 Gbaud, with the noise of both polarisations
  - {type: fiber, launch_dbm: 0.75, noise_polarizations: 2}
  - {type: resample, ratio: 0.3333333333333333}

rx:
  - {type: ldbp, model: fiber-ssmf-ldbp}
  - {type: matched-filter, oversampling: 2}

train:                    # how `iqloop train` made the built-in model
  taps: [7, 5]
  steps: 280
  batch: 2048
  final_batch: 65536
  symbols: 6e5
