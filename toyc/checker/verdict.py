"""What a check found, and how it says so.

A verdict has two parts that are kept apart. The runs can show a mismatch, but never that there is
none. The proof can show that there is none, but its failure shows nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import groupby
from operator import add
from typing import Any

from passes.ir.cost import Cost
from toyc.execution.arguments import Inputs
from toyc.execution.arrays import result_text
from toyc.execution.outcome import Outcome, Stop
from toyc.execution.transcript import extends
from toyc.prover.status import Proof
from toyc.support.display import Shown
from toyc.support.errors import plural

#: How many inputs `-O` tries, and how many `check` does.
QUICK_RUNS, THOROUGH_RUNS = 200, 2000
_COUNTS = "compared limited ill_formed undefined trapped branches branches_reached".split()  # noqa: SIM905


@dataclass
class Mismatch:
    inputs: Inputs
    #: The inputs as one would type them.
    words: list[str]
    before: Outcome
    after: Outcome
    reason: str
    #: The first pass at fault, where there are passes.
    culprit: str | None = None
    #: The first instruction at which the two runs part, in words.
    parting: str = ""

    @property
    def is_a_lost_trap(self) -> bool:
        """Is the only difference that the second goes on where the first traps?"""
        traps = self.before.status == "trap" and self.before.stop is not Stop.UNASSIGNED
        return traps and extends(self.after.output, self.before.output)

    def lines(self, names: tuple[str, str], title: str = "MISMATCH") -> list[str]:
        pairs = zip(self.before.output, self.after.output)
        shared = next((n for n, (a, b) in enumerate(pairs) if a != b), None)
        shared = min(len(self.before.output), len(self.after.output)) if shared is None else shared
        width = max(map(len, names)) + 1
        lines = [f"{title} on {' '.join(self.words) or 'the only input'}: {self.reason}"]
        for name, outcome in zip(names, (self.before, self.after)):
            lines.append(f"  {name + ':':<{width}} {_sketch(outcome, shared)}")
        if self.parting:
            lines.append(f"  the runs part {self.parting}")
        if self.is_a_lost_trap:
            lines.append("  only a trap is lost; `--traps undefined` allows that, as C and LLVM do")
        if self.culprit:
            lines.append(f"  the first pass at fault is {self.culprit}")
        return lines

    def to_json(self) -> dict[str, Any]:
        outcomes = {"before": self.before.to_json(), "after": self.after.to_json()}
        found = {"input": self.words, "reason": self.reason, "pass": self.culprit}
        return found | outcomes | {"parting": self.parting or None}


def _sketch(outcome: Outcome, shared: int) -> str:
    """The output from just before the first difference, and the ending."""
    start = max(0, shared - 2)
    shown = [line[:60] for line in outcome.output[start : start + 5]]
    if start:
        shown.insert(0, "…")
    if len(outcome.output) > start + 5:
        shown.append("…")
    ending = ", ".join(
        f"{name} = {result_text(value)[:200]}" for name, value in outcome.results.items()
    )
    ending = f"{outcome.status}: {outcome.message}" if outcome.stop else ending or "finished"
    return f"printed {' | '.join(shown)}; {ending}" if shown else ending


@dataclass
class Verdict(Shown):
    """`status` is "same" or "mismatch". It is "unfinished" if only one program has finished on
    some input, and "unknown" if there is neither a proof nor a run to go by for some function.
    """

    compared: int = 0
    #: Inputs on which either program reached a limit.
    limited: int = 0
    #: Inputs on which the first program reads an unassigned variable, so that anything goes.
    ill_formed: int = 0
    #: Each test of the first program has two branches.
    branches: int = 0
    branches_reached: int = 0
    unreached_lines: list[int] = field(default_factory=list)
    mismatch: Mismatch | None = None
    #: The cost on the user's input, or else summed over all that were compared.
    before: Cost = field(default=Cost(0, 0))
    after: Cost = field(default=Cost(0, 0))
    cost_on: str = ""
    #: An input that shows the program at work.
    sample: Inputs | None = None
    #: The compared inputs on which both programs trap, and how the first of them ended.
    trapped: int = 0
    first_trap: str = ""
    proof: Proof = field(default_factory=lambda: Proof(skipped="--no-prove was given"))
    #: An input on which one program finished, while the other may be endless or only slow.
    unfinished: Mismatch | None = None
    #: Where several functions were compared, the verdict on each.
    parts: dict[str, Verdict] = field(default_factory=dict)
    #: For each function that should have been compared and was not, the reason.
    uncompared: list[str] = field(default_factory=list)
    #: What the user should know of how the programs were read.
    notes: list[str] = field(default_factory=list)
    #: Inputs on which the first program traps, if traps are undefined. Then anything goes.
    undefined: int = 0
    #: What ran the programs: "jit", or "interp" where there is no LLVM.
    engine: str = "jit"

    @property
    def status(self) -> str:
        if self.mismatch:
            return "mismatch"
        if self.unfinished:
            return "unfinished"
        if self.uncompared or any(part.status == "unknown" for part in self.parts.values()):
            return "unknown"
        return "same" if self.compared or self.proof.status == "proved" else "unknown"

    def summary(self) -> str:
        counts = {"reached a limit": self.limited, "read an unassigned variable": self.ill_formed}
        counts["trapped, which is undefined"] = self.undefined
        left_out = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        if not self.compared:
            why = f"of the inputs tried, {left_out}" if left_out else "it has no function to run"
            return f"nothing could be compared: {why}"
        text = f"same on {plural(self.compared, 'input')}"
        if self.trapped == self.compared:
            text += f", but every one trapped ({self.first_trap})"
        if self.branches:
            share = 100 * self.branches_reached // self.branches
            text += f", reaching {self.branches_reached:,} of {self.branches:,} branches ({share}%)"
        else:
            text += ", with no branches to reach"
        return f"{text}; another {left_out}" if left_out else text

    def lines(self, names: tuple[str, str] = ("before", "after")) -> list[str]:
        """What the runs showed. The proof has lines of its own."""
        lines = []
        for name, part in self.parts.items():
            first, *others = part.lines(names)
            lines += [f"{name}: {first}", *others]
        if not self.parts:
            lines += self._own_lines(names)
        if self.engine == "interp" and not self.parts:
            lines.append("run by the interpreter, with little fuel, as LLVM is not at hand")
        lines += [f"NOT COMPARED: {reason}" for reason in self.uncompared]
        return lines + [f"note: {note}" for note in self.notes]

    def _own_lines(self, names: tuple[str, str]) -> list[str]:
        if self.mismatch:
            return self.mismatch.lines(names)
        lines = self.unfinished.lines(names, "UNFINISHED") if self.unfinished else []
        lines.append(self.summary())
        if self.unreached_lines and self.compared:
            lines.append(f"lines that no input reached: {line_ranges(self.unreached_lines)}")
        return lines

    def proof_lines(self) -> list[str]:
        """A mismatch speaks for itself, unless it shows a fault in the prover."""
        return [] if self.mismatch and not self.proof.is_contradicted else self.proof.lines()

    def __str__(self) -> str:
        return "\n".join([*self.lines(), *self.proof_lines()])

    def __repr__(self) -> str:
        return f"<Verdict {self.status}, {self.proof.status}>"

    def to_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "compared": self.compared,
            "limited": self.limited,
            "ill_formed": self.ill_formed,
            "trapped": self.trapped,
            "undefined": self.undefined,
            "branches": self.branches,
            "branches_reached": self.branches_reached,
            "unreached_lines": self.unreached_lines,
            "before": self.before._asdict(),
            "after": self.after._asdict(),
            "proof": self.proof.to_json(),
            "mismatch": self.mismatch and self.mismatch.to_json(),
            "unfinished": self.unfinished and self.unfinished.to_json(),
            "uncompared": self.uncompared,
            "notes": self.notes,
            "engine": self.engine,
        } | ({"entries": {f: v.to_json() for f, v in self.parts.items()}} if self.parts else {})

    @staticmethod
    def of_all(parts: dict[str, Verdict]) -> Verdict:
        whole = Verdict(parts=parts, proof=Proof())
        for part in parts.values():
            for count in _COUNTS:
                setattr(whole, count, getattr(whole, count) + getattr(part, count))
            whole.before = Cost(*map(add, whole.before, part.before))
            whole.after = Cost(*map(add, whole.after, part.after))
            whole.unreached_lines = sorted({*whole.unreached_lines, *part.unreached_lines})
            whole.mismatch = whole.mismatch or part.mismatch
            whole.unfinished = whole.unfinished or part.unfinished
            whole.proof.include(part.proof)
            whole.engine = part.engine
        whole.cost_on = f"over {plural(whole.compared, 'input')}"
        return whole


def line_ranges(lines: list[int], most: int = 12) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(lines), lambda p: p[1] - p[0])]
    texts = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:most]]
    return ", ".join(texts) + (f" and {sum(map(len, runs[most:])):,} more" if runs[most:] else "")
