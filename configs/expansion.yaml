# A correlated signal through an overcomplete expansion, as in Kliewer and Mertins.
stop: {samples: 4.8e5}

source: {type: ar1, correlation: 0.9}

code: {type: expansion, k: 16, n: 32, bits: 5, transform: dft, decoder: forward}   # or hard, bcjr, best

channel:
  - {type: awgn, ebn0_db: 4}
