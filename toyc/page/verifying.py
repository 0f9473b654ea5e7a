"""What the page shows under Verify: a row for each answer, and the run that a button repeats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from toyc.languages.program import Program
from toyc.page.report.result import run_view
from toyc.support.limits import Limits
from toyc.verifier import verify
from toyc.verifier.annotated_runs import run_as_verified
from toyc.verifier.verification import FAILS, HOLDS, KEPT, UNKNOWN, InvariantResult


def verified(program: Program, integers: str | None) -> dict[str, Any]:
    result = verify(program, integers=integers)
    rows = [asdict(check) | {"why": check.why("")} for check in result.checks]
    rows += map(_row_of, result.invariants)
    return {"rows": sorted(rows, key=lambda row: row["line"]), "summary": result.summary()}


def _row_of(invariant: InvariantResult) -> dict[str, Any]:
    status = {KEPT: HOLDS, UNKNOWN: UNKNOWN}.get(invariant.status, FAILS)
    why = [f"it {invariant.why('')}"]
    return asdict(invariant) | {"kind": "invariant", "status": status, "why": why}


def failing_run(program: Program, inputs: Sequence[object], entry: str | None) -> dict[str, Any]:
    program = program.to_verify()
    program = program.read_again(entry=entry) if entry else program
    return run_view(run_as_verified(program, [*map(str, inputs)], "jit", Limits()))
