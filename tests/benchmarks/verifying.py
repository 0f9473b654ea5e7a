"""Measures what `toyc verify` decides of the public programs in `shared`, and how long it takes.

python tests/benchmarks/verifying.py [PART OF A NAME…]

Only assertions and contracts count. The programs of `loops` are meant for unbounded integers.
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
SHARED = ROOT.parent / "shared"
SETS = ("loops/code2inv", "loops/sv-benchmarks", "loops-unsigned", "recursive", "contracts")
WRITTEN = ("assertion", "precondition", "postcondition", "variant")
# An installed package has its bytecode at hand.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}


def timed(*words):
    started = time.perf_counter()
    command = [sys.executable, "-m", "toyc", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
    return time.perf_counter() - started, done


def status_of(done):
    if not done.stdout:
        return "refused"
    answer = json.loads(done.stdout)
    found = {check["status"] for check in answer["checks"] if check["kind"] in WRITTEN}
    found |= {"unknown" for invariant in answer["invariants"] if invariant["status"] != "kept"}
    return next((status for status in ("fails", "unknown") if status in found), "holds")


def measure(name):
    """The small program is optimised again and again in between, so that both see one load."""
    counts, times, small = Counter(), [], []
    for number, path in enumerate(sorted((SHARED / name).rglob("*.c"))):
        if number % 5 == 0:
            small.append(timed("-O", ROOT / "programs" / "primes.w")[0])
        options = ["--integers", "unbounded"] if name.startswith("loops/") else []
        seconds, done = timed("verify", path, *options, "--json")
        times.append(seconds)
        counts[status := status_of(done)] += 1
        if status != ("fails" if ".fails." in path.name else "holds"):
            print(f"  {path.relative_to(SHARED)}: {status} in {seconds:.1f} s", flush=True)
    unit = statistics.median(small)
    print(f"{name}: {dict(counts)}; over -O on primes.w ({unit:.2f} s):", end=" ")
    print(f"median {statistics.median(times) / unit:.1f}, slowest {max(times) / unit:.1f}")


def main():
    for name in SETS:
        if any(word in name for word in sys.argv[1:] or [""]):
            measure(name)


if __name__ == "__main__":
    main()
