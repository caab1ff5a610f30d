# A channel and RX that wait for your own program, such as scripts/client.py.
source: {type: external}
channel:
  - {type: awgn, snr_db: 20}
