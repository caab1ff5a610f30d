# A fading channel inside a GNU Radio flowgraph, such as scripts/flowgraph.py.
rate: 1M
frame: 8192

source: {type: zmq, socket: pull, address: "tcp://127.0.0.1:5555"}   # from a ZMQ PUSH Sink
channel:
  - {type: fading, k_factor: 10, doppler_hz: 50}
  - {type: awgn, snr_db: 20}
sink: {type: zmq, socket: push, address: "tcp://127.0.0.1:5556"}     # to a ZMQ PULL Source
