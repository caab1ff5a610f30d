#!/usr/bin/env python3
"""Read and send iqloop frames with msgpack and a socket; see docs/protocol.md.

usage: client.py read URL [LINK] > out.cf32   what the channel puts out
       client.py send URL [LINK] < in.cf32    be the TX of `iqloop run external`
"""
import array
import json
import os
import socket
import sys
import time
from collections.abc import Iterator
from urllib.parse import urlparse

import msgpack

FRAME_BYTES, WINDOW = 8 * 1024, 1024 * 1024  # samples in flight stay below WINDOW


class Link:
    def __init__(self, url: str, name: str, *topics: str) -> None:
        address, self.prefix = urlparse(url), f"iqloop.{name}."
        self.socket = socket.create_connection((address.hostname, address.port or 4222))
        self.input = self.socket.makefile("rb")
        hello = {"verbose": False, "echo": False, "auth_token": os.environ.get("IQLOOP_TOKEN", "")}
        self.socket.sendall(f"CONNECT {json.dumps(hello)}\r\n".encode())
        for sid, topic in enumerate(topics):
            self.socket.sendall(f"SUB {self.prefix}{topic} {sid}\r\n".encode())

    def send(self, topic: str, **frame: object) -> None:
        body = msgpack.packb({"v": 1, "format": "cf32", "times": [time.time_ns()], **frame})
        self.socket.sendall(f"PUB {self.prefix}{topic} {len(body)}\r\n".encode() + body + b"\r\n")

    def messages(self) -> Iterator[tuple[str, dict]]:
        for line in self.input:
            if line.startswith(b"PING"):
                self.socket.sendall(b"PONG\r\n")
            elif line.startswith(b"-ERR"):
                sys.exit(line.decode().strip())
            elif line.startswith(b"MSG"):
                topic = line.split()[1].decode().removeprefix(self.prefix)
                body = self.input.read(int(line.split()[-1]) + 2)[:-2]
                yield topic, json.loads(body) if topic == "status" else msgpack.unpackb(body)
        sys.exit("the broker closed the connection")


def read(url: str, name: str = "default") -> None:
    for _, frame in Link(url, name, "forward.out").messages():
        data = frame["data"]
        if frame["format"] == "ci16":
            data = array.array("f", (v * frame["scale"] / 32768 for v in array.array("h", data))).tobytes()
        if frame["gap"]:
            print(f"samples are missing before index {frame['index']}", file=sys.stderr)
        sys.stdout.buffer.write(data)
        if frame["end"]:
            return


def send(url: str, name: str = "default") -> None:
    link = Link(url, name, "status", "credit")
    inbox, absent = link.messages(), {"channel", "rx"}
    while absent:
        absent.discard(next(inbox)[1].get("role"))
    run, seq, index, confirmed = os.urandom(6).hex(), 0, 0, 0
    while data := sys.stdin.buffer.read(FRAME_BYTES):
        link.send("forward.in", run=run, seq=seq, index=index, data=data)
        seq, index = seq + 1, index + len(data) // 8
        while index - confirmed > WINDOW:
            topic, message = next(inbox)
            confirmed = message["index"] if topic == "credit" else confirmed
    link.send("forward.in", run=run, seq=seq, index=index, end=True)
    while not next(inbox)[1].get("rx", {}).get("done"):
        pass


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1] not in ("read", "send"):
        sys.exit(__doc__)
    {"read": read, "send": send}[sys.argv[1]](*sys.argv[2:])
