# Repetition at rate 1/3, the baseline without feedback.
stop: {blocks: 1e6}

code: {type: repetition, k: 6, n: 18}

channel:
  - {type: awgn, snr_db: 1}
