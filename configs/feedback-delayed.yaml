# Chance-Love with feedback that is a round late and quantised to 8 bits.
clock: realtime
stop: {blocks: 5e5}

code: {type: chance-love, k: 2, n: 8}   # optimised for the delay

channel:
  - {type: awgn, snr_db: 1}

feedback:
  - {type: awgn, snr_db: 20}
  - {type: quantize, bits: 8, range: 7}
  - {type: delay, rounds: 1}
