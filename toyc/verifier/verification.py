"""What `toyc verify` says of each check, and of each invariant that the user has written."""

from __future__ import annotations

import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from toyc.support.errors import plural

HOLDS, FAILS, UNKNOWN = "holds", "fails", "unknown"
KEPT, NOT_ESTABLISHED, NOT_KEPT = "kept", "not established", "not kept"
BY_ITS_ONLY_RUN = "its only run"
#: The option with which `toyc run` reads a file as `toyc verify` does.
AS_VERIFIED = "--as-verified"
_INTEGERS = {"wrapping": "have 64 bits and wrap", "unbounded": "are unbounded", "c": "are C's"}


def command_line(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _unbounded(file: str) -> str:
    """An empty `file` is for a reader who has no command line."""
    return "with --integers unbounded" if file else "with unbounded integers"


@dataclass
class CheckResult:
    line: int
    #: Such as "assertion", "division" or "access".
    kind: str
    text: str
    status: str = UNKNOWN
    column: int = 0
    #: If it holds: what found the invariants, and by the line of their loop those that show it.
    method: str = ""
    invariants: list[tuple[int, str]] = field(default_factory=list)
    #: The same of recursive functions, each as `f requires …` or `f ensures …`.
    contracts: list[str] = field(default_factory=list)
    is_unreached: bool = False
    #: If it fails: what to give `toyc run` after the file, and what that then says. Of those words,
    #: the `inputs` come first. They are for the function `entry`, if that is not the usual one.
    args: list[str] | None = None
    message: str = ""
    inputs: list[str] = field(default_factory=list)
    entry: str | None = None
    #: The status with unbounded integers, if that was asked for too.
    unbounded: str | None = None
    #: If it is unknown: the facts of the domains there, or why no proof could count.
    known: list[str] = field(default_factory=list)
    doubt: str = ""

    @property
    def holds_without_wrapping(self) -> bool:
        return self.status != HOLDS and self.unbounded == HOLDS

    def why(self, file: str = "FILE") -> list[str]:
        lines = []
        if self.unbounded not in (None, self.status):
            other = "it is unknown" if self.unbounded == UNKNOWN else f"it {self.unbounded}"
            is_the_cause = self.status == FAILS and self.unbounded == HOLDS
            cause = "only because integers wrap: " if is_the_cause else ""
            lines.append(f"{cause}{_unbounded(file)} {other}")
        if self.status == HOLDS:
            return [*self._reasons(), *lines]
        if self.args is None:
            return [*lines, self.doubt or f"known here: {', '.join(self.known) or 'nothing'}"]
        if file:
            return [*lines, f"{self.message}: {command_line(['toyc', 'run', file, *self.args])}"]
        given = " ".join(self.inputs).replace("--input", "the input") or "its only run"
        return [*lines, f"{self.message}: {f'in {self.entry} ' if self.entry else ''}on {given}"]

    def _reasons(self) -> list[str]:
        by_loop: dict[int, list[str]] = {}
        for line, text in self.invariants:
            by_loop.setdefault(line, []).append(text)
        lines = ["only because no run reaches it"] if self.is_unreached else []
        if self.method == BY_ITS_ONLY_RUN:
            lines.append("the program has no input, and its only run does not fail here")
        lines += [f"invariant in line {n}: {', '.join(own)}" for n, own in by_loop.items()]
        return [*lines, *self.contracts]


@dataclass
class InvariantResult:
    line: int
    text: str
    #: "kept", "not established", "not kept" or "unknown".
    status: str
    #: A state that breaks it: on entry to the loop, or before and after an iteration.
    before: dict[str, int] = field(default_factory=dict)
    after: dict[str, int] = field(default_factory=dict)
    column: int = 0
    #: The status with unbounded integers, if that was asked for too.
    unbounded: str | None = None

    def why(self, file: str = "FILE") -> str:
        before, after = (
            ", ".join(f"{x}={n}" for x, n in state.items()) for state in (self.before, self.after)
        )
        said = _SAID[self.status]
        if before and after:
            said += f": an iteration leads from {before} to {after}"
        elif before or after:
            said += f": the loop may start with {before}" if before else f": a run comes to {after}"
        if self.unbounded and self.unbounded != self.status:
            said += f"; {_unbounded(file)} it {_SAID[self.unbounded]}"
        return said

    def __str__(self) -> str:
        noun = "clause" if self.text.startswith("loop assigns") else "invariant"
        return f"The {noun} {self.text} in line {self.line} {self.why()}."


_SAID = {
    KEPT: "is established and kept",
    NOT_ESTABLISHED: "is not established",
    NOT_KEPT: "is not kept",
    UNKNOWN: "could be neither shown nor broken",
}


@dataclass
class Verification:
    """`status` is "holds" if all checks do, "fails" if one does, and otherwise "unknown"."""

    file: str
    integers: str
    checks: list[CheckResult]
    invariants: list[InvariantResult] = field(default_factory=list)
    is_c: bool = False

    @property
    def status(self) -> str:
        """An invariant of the user's that is not kept counts as unknown."""
        found = {check.status for check in self.checks}
        is_open = UNKNOWN in found or any(own.status != KEPT for own in self.invariants)
        if FAILS in found:
            return FAILS
        return UNKNOWN if is_open else HOLDS

    def summary(self) -> str:
        counts = Counter(check.status for check in self.checks)
        if not counts:
            nothing = "nothing else" if self.invariants else "nothing"
            # In C a run also stops at an unset value, which here may be anything.
            return f"There is {nothing} to check{'' if self.is_c else ', and no run can trap'}."
        said = [
            f"{counts[s]:,} {s.removesuffix('s') if counts[s] > 1 else s}"
            for s in (HOLDS, FAILS, UNKNOWN)
            if counts[s]
        ]
        integers = _INTEGERS["c" if self.is_c and self.integers == "wrapping" else self.integers]
        return f"{plural(len(self.checks), 'check')}: {', '.join(said)}. Integers {integers}."

    def to_json(self) -> dict[str, Any]:
        checks = [
            asdict(check)
            | {"invariants": [{"line": n, "text": text} for n, text in check.invariants]}
            | {"holds_without_wrapping": check.holds_without_wrapping}
            for check in self.checks
        ]
        head = {"status": self.status, "integers": self.integers}
        return head | {"checks": checks, "invariants": list(map(asdict, self.invariants))}

    def __str__(self) -> str:
        lines = []
        for check in self.checks:
            lines.append(f"{self.file}:{check.line}: {check.status}: {check.kind} {check.text}")
            lines += [f"  {line}" for line in check.why(self.file)]
        return "\n".join([*lines, *map(str, self.invariants), self.summary()])
