# A satellite pass as a scenario. While it runs, try: iqloop ctl set channel.awgn.snr_db=0
rate: 250k
clock: realtime
stop: {duration: 60s}

source: {type: tone, hz: 0}
tx:
  - {type: amplifier, backoff_db: 3, am_pm_deg: 10}
channel:
  - {type: cfo, hz: 9k, hz_per_s: -300}
  - {type: gain, name: path, db: -12}
  - {type: outage, start: 40s, duration: 500ms}
  - {type: awgn, snr_db: 20}
rx:
  - {type: phase-noise, dbc_hz: -90, offset_hz: 10k}
  - {type: sfo, ppm: 20}
  - {type: agc, time: 20ms}

scenario:                 # or the name of a CSV file with these columns
  - {time: 0s, path: channel.path.db, value: 0, ramp: 30s}
  - {time: 30s, path: channel.path.db, value: -12, ramp: 30s}
