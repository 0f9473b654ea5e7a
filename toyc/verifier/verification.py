"""What `toyc verify` says of each check, and of each invariant that the user has written."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

from toyc.support.errors import plural

HOLDS, FAILS, UNKNOWN = "holds", "fails", "unknown"
#: The option with which `toyc run` reads a file as `toyc verify` does.
AS_VERIFIED = "--as-verified"


@dataclass
class CheckResult:
    line: int
    #: "assertion", "division" or "access".
    kind: str
    text: str
    status: str = UNKNOWN
    #: If it holds: what found the invariants, and by the line of their loop those that show it.
    method: str = ""
    invariants: list[tuple[int, str]] = field(default_factory=list)
    is_unreached: bool = False
    #: If it fails: what to give `toyc run` after the file, and what that then says.
    args: list[str] | None = None
    message: str = ""
    #: If it does not hold: would it if integers did not wrap?
    holds_without_wrapping: bool = False
    #: If it is unknown: the facts of the domains there.
    known: list[str] = field(default_factory=list)

    def why(self, file: str = "FILE") -> list[str]:
        """An empty `file` is for a reader who has no command line."""
        if self.status == HOLDS:
            by_loop: dict[int, list[str]] = {}
            for line, text in self.invariants:
                by_loop.setdefault(line, []).append(text)
            lines = [f"invariant in line {n}: {', '.join(own)}" for n, own in by_loop.items()]
            return ["only because no run reaches it"] * self.is_unreached + lines
        wrapping = (
            "only because integers wrap"
            if self.status == FAILS
            else "it holds if integers do not wrap"
        )
        lines = [wrapping] * self.holds_without_wrapping
        if self.args is None:
            return [*lines, f"known here: {', '.join(self.known) or 'nothing'}"]
        given = " ".join(word for word in self.args if file or word != AS_VERIFIED)
        in_words = f"on {given.replace('--input', 'the input') or 'its only run'}"
        run = f"toyc run {file} {given}".strip() if file else in_words
        return [*lines, f"{self.message}: {run}"]


@dataclass
class InvariantResult:
    line: int
    text: str
    #: "kept", "not established", "not kept" or "unknown".
    status: str
    #: A state that breaks it: on entry to the loop, or before and after an iteration.
    before: dict[str, int] = field(default_factory=dict)
    after: dict[str, int] = field(default_factory=dict)

    def __str__(self) -> str:
        before, after = (
            ", ".join(f"{x}={n}" for x, n in s.items()) for s in (self.before, self.after)
        )
        said = {
            "kept": "is established and kept",
            "not established": f"is not established: the loop may start with {before}",
            "not kept": f"is not kept: an iteration leads from {before} to {after}",
        }.get(self.status, "could be neither shown nor broken")
        return f"The invariant {self.text} in line {self.line} {said}."


@dataclass
class Verification:
    """`status` is "holds" if all checks do, "fails" if one does, and otherwise "unknown"."""

    file: str
    integers: str
    checks: list[CheckResult]
    invariants: list[InvariantResult] = field(default_factory=list)

    @property
    def status(self) -> str:
        """An invariant of the user's that is not kept counts as unknown."""
        found = {check.status for check in self.checks}
        is_open = UNKNOWN in found or any(
            invariant.status != "kept" for invariant in self.invariants
        )
        return FAILS if FAILS in found else UNKNOWN if is_open else HOLDS

    def summary(self) -> str:
        counts = Counter(check.status for check in self.checks)
        if not counts:
            return "There is no assertion, division or access."
        said = [
            f"{counts[s]:,} {s.removesuffix('s') if counts[s] > 1 else s}"
            for s in (HOLDS, FAILS, UNKNOWN)
            if counts[s]
        ]
        integers = "are unbounded" if self.integers == "unbounded" else "have 64 bits and wrap"
        return f"{plural(len(self.checks), 'check')}: {', '.join(said)}. Integers {integers}."

    def to_json(self) -> dict[str, Any]:
        checks = [
            asdict(check)
            | {"invariants": [{"line": n, "text": text} for n, text in check.invariants]}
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
