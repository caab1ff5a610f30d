# Standard fibre in two polarisations with PMD, and learned backpropagation of 127 taps in all.
frame: 1024               # symbols in a frame
stop: {samples: 2e5}

source: {type: symbols, modulation: gaussian, antennas: 2}

tx:
  - {type: pulse, oversampling: 6}

channel:                  # 25 spans of 80 km at 10.7 Gbaud; launch_dbm counts both polarisations
  - {type: fiber, polarizations: 2, pmd: 0.1, launch_dbm: 3}
  - {type: resample, ratio: 0.3333333333333333}

rx:
  - {type: ldbp, model: fiber-dual-ldbp}
  - {type: polarization-equalizer, oversampling: 2}

train:                    # how `iqloop train` made the built-in model
  taps: [7, 5]
  steps: 160
  batch: 2048
  final_batch: 16384
  symbols: 2e5
