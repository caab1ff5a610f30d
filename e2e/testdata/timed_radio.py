"""A radio with srsRAN's sockets that checks its timing: timed_radio.py cell|phone TX_PORT RX_PORT AHEAD SUBFRAMES.

It transmits AHEAD subframes ahead of what it has received, so with 0 it transmits only once it has received.
A cell sends its own count of samples. A phone learns the cell's count from the first that it hears, and sends what
that count will be at each of its own samples. The cell prints how late each phone arrives, in samples.
A phone ends after SUBFRAMES, and a cell never does.
"""
import sys

import numpy as np
import zmq

SUBFRAME = 1920  # samples

is_cell = sys.argv[1] == "cell"
ahead, subframes = int(sys.argv[4]), int(sys.argv[5])
context = zmq.Context()
tx = context.socket(zmq.REP)
rx = context.socket(zmq.REQ)
tx.bind(sys.argv[2])
rx.connect(sys.argv[3])

WRAP = 1 << 20  # counts wrap, so that a float32 holds them exactly
sent = 0
received = 0
origin = 0 if is_cell else None
last = None
rx.send(b"\xff")
while is_cell or sent < subframes * SUBFRAME:
    may_send = sent + SUBFRAME <= received + ahead * SUBFRAME
    ready, _, _ = zmq.select([tx] if may_send else [rx], [], [], 60)
    if not ready:
        sys.exit("timeout")
    if may_send:
        tx.recv()
        counts = np.zeros(SUBFRAME) if origin is None else 1 + (origin + sent + np.arange(SUBFRAME)) % WRAP
        tx.send(counts.astype(np.complex64).tobytes())
        sent += SUBFRAME
        continue

    samples = np.frombuffer(rx.recv(), np.complex64).real
    rx.send(b"\xff")
    heard = np.flatnonzero(samples)
    if len(heard) > 0:
        offset = (int(samples[heard[-1]]) - 1 - received - int(heard[-1])) % WRAP
        # A phone's first AHEAD subframes may be old ones, which were queued for the phone before it.
        if origin is None and received >= ahead * SUBFRAME:
            origin = offset
        if is_cell and offset != last:
            print("late by", -offset % WRAP, flush=True)
        last = offset
    elif is_cell:
        last = None
    received += len(samples)
context.destroy(0)
