# Standard fibre in two polarisations with PMD, and a receiver that undoes only its linear effects.
# Try: iqloop sim fiber-dual-linear --sweep channel.fiber.launch_dbm=-8:-2:1
frame: 1024               # symbols in a frame
stop: {samples: 2e5}

source: {type: symbols, modulation: gaussian, antennas: 2}

tx:
  - {type: pulse, oversampling: 6}

channel:                  # 25 spans of 80 km at 10.7 Gbaud; launch_dbm counts both polarisations
  - {type: fiber, polarizations: 2, pmd: 0.1, launch_dbm: -4.5}
  - {type: resample, ratio: 0.3333333333333333}

rx:
  - {type: cdc}
  - {type: polarization-equalizer, oversampling: 2}
