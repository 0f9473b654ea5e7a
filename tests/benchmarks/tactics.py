"""Counts what each tactic of the proof's search wins, and what its failures cost.

python -m tests.benchmarks.tactics [RANDOM PROGRAMS]
"""

import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import toyc
from toyc.prover.search.modules import Prover
from toyc.prover.search.tactics import PLAIN
from toyc.workbench.fuzzer import GENERATORS, random_program

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BRIEFLY = {"runs": 1, "limits": toyc.Limits(fuel=1000)}
tried, won, wasted = Counter(), Counter(), Counter()
attempt = Prover._attempt


def counted(prover, name, tactics, *others):
    choices = {k: v for k, v in asdict(tactics[0]).items() if v != getattr(PLAIN, k)}
    witness = prover._witness.name if prover._witness else "unrelated"
    key = witness, " ".join(k if v is True else f"{k}={v}" for k, v in choices.items())
    tried[key] += 1
    started = time.process_time()
    try:
        proof = attempt(prover, name, tactics, *others)
    except Exception:
        wasted[key] += time.process_time() - started
        raise
    won[key] += 1
    return proof


def pairs():
    for first, second in (".old.", ".new."), (".a.", ".b."):
        for folder in "pairs", "cases/by-hand", "cases/rewrites":
            for path in sorted((SHARED / folder).rglob(f"*{first}*")):
                yield path, path.with_name(path.name.replace(first, second))


def main():
    Prover._attempt = counted
    files = [*SHARED.glob("bril/benchmarks/*/*.bril"), *SHARED.glob("polybench/*.bril")]
    programs = [toyc.load(path) for path in (*files, *ROOT.glob("programs/*.w"))]
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 600):
        text, language = random_program(seed, list(GENERATORS))
        programs.append(toyc.parse(text, language=language))
    for program in programs:
        toyc.optimize(program, **BRIEFLY)
    for first, second in pairs():
        with suppress(toyc.ToycError):
            toyc.check(toyc.load(first), toyc.load(second), **BRIEFLY)
    for key in sorted(tried, key=lambda key: key[0]):
        print(f"{key[0]:20}{won[key]:6} of{tried[key]:6}{wasted[key]:7.1f} s wasted  {key[1]}")


if __name__ == "__main__":
    main()
