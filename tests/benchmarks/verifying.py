"""Measures what `toyc verify` decides of the programs in `shared/loops`, and how long it takes.

python tests/benchmarks/verifying.py [PART OF A NAME…]
"""

import json
import os
import statistics
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LOOPS = ROOT.parent / "shared" / "loops"
# An installed package has its bytecode at hand.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}


def timed(*words):
    started = time.perf_counter()
    command = [sys.executable, "-m", "toyc", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
    return time.perf_counter() - started, done


def main():
    """The small program is optimised again and again in between, so that both see one load."""
    paths = [
        p for p in sorted(LOOPS.rglob("*.c")) if any(w in str(p) for w in sys.argv[1:] or [""])
    ]
    counts, times, small = Counter(), {}, []
    for number, path in enumerate(paths):
        if number % 5 == 0:
            small.append(timed("-O", ROOT / "programs" / "primes.w")[0])
        times[path], done = timed("verify", path, "--integers", "unbounded", "--json")
        status = json.loads(done.stdout)["status"] if done.stdout else done.stderr[-200:]
        counts[path.relative_to(LOOPS).parts[0], status] += 1
        if status != "holds" or times[path] > 10 * small[-1]:
            print(f"{path.relative_to(LOOPS)}: {status} in {times[path]:.1f} s", flush=True)
    for (folder, status), count in sorted(counts.items()):
        print(f"{folder}: {count} {status}")
    unit = statistics.median(small)
    middle, longest = statistics.median(times.values()) / unit, max(times.values()) / unit
    print(f"over -O on primes.w ({unit:.2f} s): median {middle:.1f}, slowest {longest:.1f}")


if __name__ == "__main__":
    main()
