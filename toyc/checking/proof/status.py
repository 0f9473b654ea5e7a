"""What a proof came to, and how it says so."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from toyc.errors import either, plural

#: The last step of each pipeline: writing the IR, and reading the text back.
WRITER = "writer"
MAX_GAPS_SHOWN = 5


class Progress(NamedTuple):
    """The last two loops that a failed attempt led in step: their lines, and their invariant."""

    lines: tuple[int, int]
    established: str
    #: The variables that were equal when the loops began, but could not be kept so.
    lost: tuple[str, ...]

    def sentences(self) -> list[str]:
        loops = "the loops at line {} of the first and line {} of the second".format(*self.lines)
        lost = ", ".join(f"{name}' = {name}" for name in self.lost)
        return [f"{loops} keep: {self.established}"] + [f"they could not keep: {lost}"] * bool(lost)


class Gap(NamedTuple):
    """A step that was not proved. `step` is "" for two programs that no pass links."""

    step: str
    function: str
    line: int
    reason: str
    progress: Progress | None = None
    #: Did an attempt run out of its budget? Only then can a longer search help.
    is_exhausted: bool = False

    @property
    def place(self) -> str:
        return f"in {self.function}" + (f", line {self.line}" if self.line else "")

    def to_json(self) -> dict[str, Any]:
        found = {"pass": self.step or None} | dict(zip(self._fields[1:4], self[1:4]))
        return found | ({"progress": self.progress._asdict()} if self.progress else {})


class Invariant(NamedTuple):
    """What holds each time round a loop. The second program's variables have a prime."""

    step: str
    function: str
    line: int
    text: str


class TrivialInvariant(Invariant):
    """It says only that each variable has the same value in both programs."""


@dataclass
class Proof:
    """`status` is "proved" only if the kernel has checked every step."""

    steps: int = 0
    unproved: list[Gap] = field(default_factory=list)
    #: The steps of our own passes that were taken back, because the user insisted on a proof.
    left_out: list[Gap] = field(default_factory=list)
    #: Filled on request.
    invariants: list[Invariant] = field(default_factory=list)
    #: Why it was not tried.
    skipped: str = ""
    #: Did a run show a difference although the kernel had accepted every step?
    is_contradicted: bool = False
    #: The functions that it speaks of, if the program could have started at another.
    entries: list[str] = field(default_factory=list)
    #: Does the first program read an unassigned variable on some input? Then anything goes.
    excepts_ill_formed: bool = False
    #: Does anything go where the first program traps?
    excepts_traps: bool = False
    #: Has the kernel accepted a claim that covers less than the user would think?
    is_withheld: bool = False
    was_insisted_on: bool = False

    @property
    def status(self) -> str:
        if self.skipped or not self.steps:
            return "skipped"
        return "unproved" if self.unproved else "proved"

    def include(self, other: Proof) -> None:
        """Take in the proof of another function."""
        self.steps, self.skipped = 1, self.skipped or other.skipped
        self.unproved += other.unproved
        self.invariants += other.invariants
        self.entries += other.entries
        self.is_withheld |= other.is_withheld and len(self.unproved) == len(other.unproved)
        self.is_contradicted |= other.is_contradicted
        self.excepts_ill_formed |= other.excepts_ill_formed
        self.excepts_traps |= other.excepts_traps

    def withhold(self, reason: str) -> None:
        """What the kernel has checked is less than the user would take it for."""
        if self.status == "proved":
            self.is_withheld = True
            self.unproved.append(Gap("", next(iter(self.entries), "main"), 0, reason))

    def contradict(self) -> None:
        reason = "A RUN CONTRADICTS THE PROOF. This is a fault in toyc's prover; please report it"
        self.is_contradicted = True
        self.unproved.append(Gap("", "main", 0, reason))

    def lines(self) -> list[str]:
        lines = [f"left out a step of `{g.step}` {g.place}: {g.reason}" for g in self.left_out]
        if self.status == "skipped":
            return [f"proof: skipped, as {self.skipped or 'there is nothing to prove'}"]
        if not self.unproved:
            count = f" ({plural(self.steps, 'step')})" if self.steps > 1 else ""
            names = either([f"`{name}`" for name in self.entries]).replace(" or ", " and ")
            inputs = "all inputs" + (names and f" of {names}")
            conditions = ["reads no unassigned variable"] * self.excepts_ill_formed
            conditions += ["does not trap"] * self.excepts_traps
            if conditions:
                inputs += f" on which the first program {' and '.join(conditions)}"
            return [*lines, f"proof: the same for {inputs}{count}"]
        first, gaps = self.unproved[0], self.unproved[:MAX_GAPS_SHOWN]
        if self.is_contradicted or self.is_withheld:
            return [*lines, f"proof: not proved, as {first.reason}"]
        proved = f"; {self.steps - len(self.unproved):,} of {plural(self.steps, 'step')} are"
        lines.append(f"proof: not proved{proved if first.step else ''}")
        for gap in gaps:
            lines.append(f"  {f'`{gap.step}` ' if gap.step else ''}{gap.place}: {gap.reason}")
            lines += [f"    {text}" for text in gap.progress.sentences()] if gap.progress else []
        lines += [f"  and {len(self.unproved) - len(gaps):,} more"] * (
            len(self.unproved) > len(gaps)
        )
        if self.was_insisted_on:
            advice = "Try more inputs with --runs, or get there in smaller steps."
        elif not first.step and not first.is_exhausted:
            advice = "--prove would get no further. Try smaller steps, or more inputs with --runs."
        else:
            advice = "Use --prove to search for longer, or --runs to try more inputs."
        return [
            *lines,
            "  This does not mean that they differ, but only the runs back them.",
            f"  {advice}",
        ]

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {"status": self.status, "steps": self.steps}
        found["unproved"] = [gap.to_json() for gap in self.unproved]
        found |= {
            "entries": self.entries or ["main"],
            "excepts_ill_formed": self.excepts_ill_formed,
            "excepts_traps": self.excepts_traps,
        }
        if self.left_out:
            found["left_out"] = [gap.to_json() for gap in self.left_out]
        if self.invariants:
            keys = ("pass", "function", "line", "text")
            found["invariants"] = [
                dict(zip(keys, (i.step or None, *i[1:]))) for i in self.invariants
            ]
        return found
