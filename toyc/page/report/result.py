"""What an optimisation came to: both texts, what they print, the proof and the verdict."""

from __future__ import annotations

from difflib import SequenceMatcher

from toyc.checker.verdict import Verdict
from toyc.execution.outcome import Outcome, Stop
from toyc.optimizer.optimization import Optimization
from toyc.page.report.wording import without_options
from toyc.prover.status import Proof
from toyc.support.errors import plural
from toyc.support.formats.tables import printable, shortened
from toyc.views.drawing import Json
from toyc.views.optimizations import headline

MAX_LINES, WIDEST_LINE, MAX_INVARIANTS, MAX_PRINTED = 4000, 400, 60, 200


def verdict_view(verdict: Verdict, names: tuple[str, str] = ("before", "after")) -> Json:
    invariants = list(dict.fromkeys(verdict.proof.invariants))[:MAX_INVARIANTS]
    return {
        "status": verdict.status,
        "title": headline(verdict),
        "lines": [*map(without_options, [*verdict.lines(names), *verdict.proof_lines()])],
        "unreached": verdict.unreached_lines if verdict.compared else [],
        "isLimited": bool(verdict.limited),
        "invariants": [
            {"pass": i.step, "line": i.line, "text": shortened(i.text, 600)} for i in invariants
        ],
    }


def proof_view(proof: Proof) -> Json:
    """Before any run has been made."""
    is_proved = proof.status == "proved"
    return {
        "title": "✓ Proved" if is_proved else "Not proved",
        "isProved": is_proved,
        "lines": [*map(without_options, proof.lines())],
    }


def run_view(outcome: Outcome) -> Json:
    lines = [printable(shortened(line, WIDEST_LINE)) for line in outcome.output[:MAX_PRINTED]]
    if more := len(outcome.output) - len(lines):
        lines.append(f"… and {more:,} more")
    lines += [shortened(line, WIDEST_LINE) for line in outcome.lines()[len(outcome.output) :]]
    place = f" in line {outcome.origin.line}" if outcome.origin.line else ""
    ending = f"{outcome.status}{place}: {without_options(outcome.message)}"
    return {"lines": lines, "ending": ending if outcome.stop else None}


def stop_in_words(outcome: Outcome, fuel: int) -> str:
    """For a run that has reached a limit, such as "after 5,000 steps"."""
    if outcome.stop is Stop.FUEL:
        return f"after {plural(fuel, 'step')}"
    why = without_options(outcome.message).partition(";")[0]
    return f"after {plural(outcome.instructions, 'step')}, as {why}"


def texts_view(result: Optimization) -> Json:
    source, optimised = _lines(str(result.original)), _lines(result.text)
    notes = [f"The optimiser {remark.text}: {remark.fact}." for remark in result.log.budgets]
    if (length := max(len(source), len(optimised))) > MAX_LINES:
        notes.append(f"Showing the first {MAX_LINES:,} of {length:,} lines.")
    return {
        "notes": notes,
        "source": source[:MAX_LINES],
        "optimised": optimised[:MAX_LINES],
        "origins": _origins(result, len(optimised)) if length <= MAX_LINES else [],
    }


def _lines(text: str) -> list[str]:
    lines = text.expandtabs(4).rstrip("\n").split("\n")
    return [printable(shortened(line, WIDEST_LINE)) for line in lines]


def _origins(result: Optimization, count: int) -> list[int]:
    """For each optimised line, the line of the source that it comes from, or 0."""
    if not result.original.is_bril:
        lines = result.unwritten.written_lines(result.original.language, with_tests=True)
        return [0] * (count - len(lines)) + [line.origin for line in lines]
    # Bril is written an instruction at a time, so what is read back lines up with the IR.
    origins = [0] * count
    for ours, written in zip(result.module, result.program.module):
        a = ours.instructions()
        b = written.instructions()
        first, second = ([(type(instr), instr.dest) for instr in instrs] for instrs in (a, b))
        for i, j, size in SequenceMatcher(None, first, second).get_matching_blocks():
            for old, new in zip(a[i : i + size], b[j : j + size]):
                if 0 < new.origin.line <= count:
                    origins[new.origin.line - 1] = old.origin.line
    return origins
