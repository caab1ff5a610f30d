"""What the peers in Python share.

Each is called as PROGRAM SECONDS CASE..., times every way that it knows to do each of those cases of
`iqloop bench`, and prints a line of JSON for each way. Speeds are per CPU second, in the case's own unit.
"""
import json
import sys
import time
from collections.abc import Callable

if len(sys.argv) < 3:
    sys.exit(f"usage: {sys.argv[0]} SECONDS CASE...")
SECONDS = float(sys.argv[1])
CASES = sys.argv[2:]

MILLION = 1e6


def report(peer: str, case: str, speed: float) -> None:
    print(json.dumps({"peer": peer, "case": case, "speed": speed}), flush=True)


def measure(peer: str, case: str, items: float, work: Callable[[], object]) -> None:
    """Repeats work, which handles so many items, if the case was asked for. The first call is not counted."""
    if case not in CASES:
        return
    work()
    start = time.process_time()
    done = 0.0
    while time.process_time() - start < SECONDS:
        work()
        done += items
    report(peer, case, done / (time.process_time() - start))
