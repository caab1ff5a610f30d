# Short frames at 1 MS/s, to measure the link's own latency.
rate: 1e6
frame: 256
clock: realtime
stop: {duration: 4s}

source: {type: tone}
channel:
  - {type: awgn, snr_db: 20}
