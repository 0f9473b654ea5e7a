"""Measures how `toyc serve` keeps up with typing.

python -m tests.benchmarks.editing
"""

import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from tests.serving import serving
from tests.support import ENVIRONMENT, PROGRAMS, TOYC

PATH = PROGRAMS / "bubble_sort.w"
ENDLESS = ["while true do x := x + {}", "while true do p := new({})", "while true do print {}"]
EDITS, PAUSE = 200, 0.15


def edited(number):
    """Each edit is a new program, so that no cache can answer it."""
    return PATH.read_text("utf-8").replace("% 7", f"% {7 + number}")


def seconds(action, *args, **options):
    started = time.perf_counter()
    action(*args, **options)
    return time.perf_counter() - started


def answered(server, text):
    assert "verdict" in server.ask("outcome", program=text, visitor="one")


def megabytes(server):
    parent = psutil.Process(server.process.pid)
    return sum(p.memory_info().rss for p in [parent, *parent.children(recursive=True)]) / 2**20


def latency(server):
    quiet = {"env": ENVIRONMENT, "capture_output": True, "check": True}
    pairs = [
        (
            seconds(answered, server, edited(n)),
            seconds(subprocess.run, [*TOYC, "-O", PATH], **quiet),
        )
        for n in range(21)
    ]
    edit, process = map(statistics.median, zip(*pairs))
    print(f"an edit / toyc -O: {edit / process:.2f} ({edit:.2f} s / {process:.2f} s)")


def quick_edits(server, first):
    """Like the page, it does not wait for an answer. Every fourth program is endless."""
    with ThreadPoolExecutor(32) as threads:
        for n in range(first, first + EDITS):
            text = edited(n) if n % 4 else ENDLESS[n % 3].format(n)
            threads.submit(server.ask, "outcome", program=text, visitor="one")
            time.sleep(PAUSE)
    wait = seconds(answered, server, edited(0))
    print(f"after {EDITS} more edits: {megabytes(server):.0f} MB, next answer in {wait:.2f} s")


def main():
    with serving() as server:
        latency(server)
        print(f"server and workers: {megabytes(server):.0f} MB")
        for first in (100, 300, 500):
            quick_edits(server, first)


if __name__ == "__main__":
    main()
