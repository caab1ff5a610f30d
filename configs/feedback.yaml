# A Chance-Love feedback code in a closed loop, in real time.
seed: 1
rate: 1e6                 # samples per second
frame: 1024               # samples per frame
clock: realtime           # or free: as fast as it goes, losing nothing
stop: {blocks: 1e6}       # about 3 s

code: {type: chance-love, k: 2, n: 6}   # designed for the noise below

channel:
  - {type: awgn, snr_db: 1}

feedback:                 # applied by the channel process on the way back
  - {type: awgn, snr_db: 20}
