# A link to watch and steer until Ctrl-C: iqloop run bench --web
rate: 2M
clock: realtime

modem: true
code: {type: uncoded, modulation: 16qam}

channel:
  - {type: cfo, hz: 2k}
  - {type: sfo, ppm: 10}
  - {type: awgn, snr_db: 15}
