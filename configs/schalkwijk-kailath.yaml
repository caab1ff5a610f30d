# The Schalkwijk-Kailath code, with the clean feedback that it needs.
stop: {blocks: 1e6}

code: {type: schalkwijk-kailath, k: 3, n: 9}

channel:
  - {type: awgn, snr_db: 0}
