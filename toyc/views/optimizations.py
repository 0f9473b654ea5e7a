"""What an optimisation did, as lines for a person."""

from __future__ import annotations

from passes.driver.levels import LEVELS
from passes.transforms.remarks import Remark
from toyc.checker.verdict import Verdict
from toyc.languages.program import Program
from toyc.optimizer.optimization import Optimization
from toyc.prover.status import Proof, TrivialInvariant
from toyc.support.errors import plural
from toyc.views.explanations import surviving, vanished_temporaries


def remark_line(remark: Remark, file: str) -> str:
    place = f"{file}:{remark.origin.line}" if remark.origin.line else file
    reason = f", as {remark.fact}" if remark.fact else ""
    return f"{place}: {remark.transform}: {remark.text}{reason}"


def reading_line(program: Program) -> str:
    """How a file was read, and so what a verdict on it covers."""
    parts = [f"read as --from {program.dialect}"]
    if program.outline.entry not in (None, "main"):
        parts.append(f"starts at `{program.outline.entry}`")
    if main := program.module.functions.get("main"):
        parts.append(f"inputs: {', '.join(program.inputs) or 'none'}")
        parts += [f"results: {', '.join(map(str, main.results))}"] if main.results else []
    return f"{program.source.name}: {'; '.join(parts)}"


def invariant_lines(proof: Proof, file: str) -> list[str]:
    """Those that say more than that the variables are equal."""
    lines = [
        f"  {file}:{i.line}: {f'for `{i.step}`: ' if i.step else ''}{i.text}"
        for i in dict.fromkeys(proof.invariants)
        if not isinstance(i, TrivialInvariant)
    ]
    return lines and ["loop invariants of the proof (x' is x in the second program):", *lines]


def change(before: int, after: int) -> str:
    share = f" ({_share(before, after)})" if before and after != before else ""
    return f"{before:,} -> {after:,}{share}"


def _share(before: int, after: int) -> str:
    """With as many digits as it takes not to look like all, or like nothing."""
    texts = [f"{(after - before) / before:+.{digits}%}" for digits in range(12)]
    return next((text for text in texts if float(text[:-1]) not in (0, -100)), texts[0])


def headline(verdict: Verdict) -> str:
    same = "✓ Proved" if verdict.proof.status == "proved" else "✓ Tested"
    others = {"mismatch": "✗ Wrong", "unknown": "? Not checked", "unfinished": "? Unfinished"}
    return others.get(verdict.status, same)


def cost_lines(verdict: Verdict) -> list[str]:
    if verdict.mismatch or not verdict.compared:
        return []
    on = verdict.cost_on if len(verdict.cost_on) < 60 else "on the given input"
    operations = change(verdict.before.operations, verdict.after.operations)
    return [f"operations: {operations} {on}".strip()]


def summary_lines(
    result: Optimization, with_remarks: bool = True, shows_ir: bool = False, tells_all: bool = False
) -> list[str]:
    log, file, verdict = result.log, result.original.source.name, result.verdict
    # A pass that runs again repeats what it has left undone.
    told = log.remarks if tells_all or shows_ir or not with_remarks else surviving(result)
    remarks = told if with_remarks and log.remarks else log.budgets
    lines = [reading_line(result.original)] if log.explain and with_remarks else []
    lines += dict.fromkeys(remark_line(remark, file) for remark in remarks)
    if hidden := len(log.remarks) - len(told):
        lines.append(f"{plural(hidden, 'other step')}, on the way; --explain-all lists every step")
    if not shows_ir and (vanished := vanished_temporaries(result, remarks)):
        more = f" and {len(vanished) - 1:,} more" if vanished[1:] else ""
        lines.append(f"writing has folded in or renamed {vanished[0]}{more}; see --emit ir")
    counts = log.changes if shows_ir else result.changes
    changes = [f"{name} {count:,}" for name, count in counts.items()]
    lines.append(f"changes: {', '.join(changes) or _none(result)}")
    if verdict is None:
        return [*lines, "check: not run"]
    first, *others = verdict.lines()
    kind = "warning" if verdict.status == "unknown" else "check"
    lines += [*cost_lines(verdict), f"{kind}: {first}", *others, *verdict.proof_lines()]
    # Those of a level's steps speak of programs that nobody has seen.
    shows_invariants = with_remarks and (tells_all or set(log.named).isdisjoint(LEVELS))
    return lines + (invariant_lines(verdict.proof, file) if shows_invariants else [])


def _none(result: Optimization) -> str:
    verdict, log = result.verdict, result.log
    if named := [name for name, count in log.changes.items() if count and name in log.named]:
        return f"none in the text, since writing undoes {', '.join(named)}; --emit ir shows it"
    differs = verdict and verdict.after.operations != verdict.before.operations
    return "none by a pass; writing the program out makes the difference" if differs else "none"


def timing_lines(seconds: dict[str, float]) -> list[str]:
    total = sum(seconds.values())
    width = max(map(len, [*seconds, "total"]))
    rows = [*sorted(seconds.items(), key=lambda row: -row[1]), ("total", total)]
    return [
        f"{name:<{width}} {1000 * time:9.1f} ms {time / (total or 1):4.0%}" for name, time in rows
    ]
