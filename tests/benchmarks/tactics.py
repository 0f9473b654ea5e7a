"""Measures what the tactics of the proof's search win.

python -m tests.benchmarks.tactics [RANDOM PROGRAMS]

First it counts the wins of each tactic, and what its failures cost. Then it takes each field of
`Tactic` away in turn, and names proofs that are lost without it. Only a proof in which a winning
tactic had that field can be lost, so only those are tried again.
"""

import gc
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path

import toyc
from toyc.prover.search import modules
from toyc.prover.search.tactics import PLAIN, Tactic, tactics_for
from toyc.workbench.fuzzer import GENERATORS, random_program

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BRIEFLY = {"runs": 1, "limits": toyc.Limits(fuel=1000)}
#: That of the figures.
FIRST_SEED = 100_000
#: So many lost proofs show that a field is needed.
ENOUGH = 3
tried, won, wasted, fields_used = Counter(), Counter(), Counter(), set()
attempt = modules.Prover._attempt


def choices(tactic):
    return {k: v for k, v in asdict(tactic).items() if v != getattr(PLAIN, k)}


def counted(prover, name, tactics, *others):
    witness = prover._witness.name if prover._witness else "unrelated"
    key = witness, " ".join(k if v is True else f"{k}={v}" for k, v in choices(tactics[0]).items())
    tried[key] += 1
    started = time.process_time()
    try:
        proof = attempt(prover, name, tactics, *others)
    except Exception:
        wasted[key] += time.process_time() - started
        raise
    won[key] += 1
    fields_used.update(*map(choices, tactics))
    return proof


def is_proved(program):
    return not toyc.optimize(program, **BRIEFLY).verdict.proof.unproved


def are_proved(first, second):
    with suppress(toyc.ToycError):
        return toyc.check(toyc.load(first), toyc.load(second), **BRIEFLY).proof.status == "proved"
    return False


def cases(random_programs):
    """Each has a name, and says whether it is proved."""
    for first, second in (".old.", ".new."), (".a.", ".b."):
        for folder in "pairs", "cases/by-hand", "cases/rewrites":
            for path in sorted((SHARED / folder).rglob(f"*{first}*")):
                other = path.with_name(path.name.replace(first, second))
                yield path.name, partial(are_proved, path, other)
    for folder, pattern in [
        (ROOT, "programs/*.w"),
        (SHARED, "polybench/*.bril"),
        (SHARED, "cases/slow/*0_loops.w"),
        (SHARED, "large/1k.w"),
        (SHARED, "bril/benchmarks/*/*.bril"),
    ]:
        for path in sorted(folder.glob(pattern)):
            yield path.name, partial(is_proved, toyc.load(path))
    for seed in range(FIRST_SEED, FIRST_SEED + random_programs):
        text, language = random_program(seed, list(GENERATORS), ["O2"])
        yield f"seed {seed}", partial(is_proved, toyc.parse(text, language=language))


def lost_without(field, proofs):
    def without(*given):
        plain = {field: getattr(PLAIN, field)}
        return list(dict.fromkeys(replace(tactic, **plain) for tactic in tactics_for(*given)))

    modules.tactics_for, lost = without, []
    for name, proves in proofs:
        if len(lost) < ENOUGH and not proves():
            lost.append(name)
    return lost


def main():
    gc.set_threshold(700_000, 30, 100)
    modules.Prover._attempt = counted
    needing, unproved = {field.name: [] for field in fields(Tactic)}, []
    for name, proves in cases(int(sys.argv[1]) if sys.argv[1:] else 600):
        fields_used.clear()
        if not proves():
            unproved.append(name)
            continue
        for field in fields_used:
            needing[field].append((name, proves))
    for key in sorted(tried, key=lambda key: key[0]):
        print(f"{key[0]:20}{won[key]:6} of{tried[key]:6}{wasted[key]:7.1f} s wasted  {key[1]}")
    print("not proved:", *unproved, flush=True)
    for field, proofs in sorted(needing.items(), key=lambda pair: len(pair[1])):
        lost = ", ".join(lost_without(field, proofs)) or "none"
        print(f"{field:20} in {len(proofs):5} proofs; lost without it: {lost}", flush=True)


if __name__ == "__main__":
    main()
