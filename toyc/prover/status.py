"""What a proof came to, and how it says so.

A proof is made of steps. Each step that could not be proved leaves a `Gap`, with its pass and its
line. That is no sign that the programs differ, and the words here take care not to suggest it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from passes.ir.functions import Module
from toyc.kernel.comparison.agreement import Agreement
from toyc.kernel.equivalence.specification import Conditions, Specification
from toyc.kernel.equivalence.theorem import establishes
from toyc.support.errors import either, plural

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
        lines = [f"{loops} keep: {self.established}"]
        if lost:
            lines.append(f"they could not keep: {lost}")
        return lines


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


class ShownInvariant(NamedTuple):
    """What holds each time round a loop. The second program's variables have a prime."""

    step: str
    function: str
    line: int
    text: str


class TrivialInvariant(ShownInvariant):
    """It says only that each variable has the same value in both programs."""


@dataclass
class Proof:
    """`status` is "proved" only once `conclude` has been shown the kernel's theorem."""

    steps: int = 0
    unproved: list[Gap] = field(default_factory=list)
    #: The steps of our own passes that were taken back, because the user insisted on a proof.
    left_out: list[Gap] = field(default_factory=list)
    #: Filled on request.
    invariants: list[ShownInvariant] = field(default_factory=list)
    #: Why it was not tried.
    skipped: str = ""
    #: Did a run show a difference although the kernel had accepted every step?
    is_contradicted: bool = False
    #: The functions that it speaks of, if the program could have started at another.
    entries: list[str] = field(default_factory=list)
    #: May the first program read an unassigned variable? Then anything goes.
    excepts_ill_formed: bool = False
    #: Does anything go where the first program traps?
    excepts_traps: bool = False
    #: Has the kernel accepted a claim that covers less than the user would think?
    is_withheld: bool = False
    was_insisted_on: bool = False
    #: Does anything go where an open function keeps a reference for a later call?
    excepts_kept_references: bool = False
    #: What else the claim takes for granted, such as how inputs of different names are paired.
    provisos: list[str] = field(default_factory=list)
    #: Are the programs in C, where all those conditions are that there is no error?
    is_of_c: bool = False
    #: The errors in toyc's search. Each has cost at most a proof.
    faults: list[Gap] = field(default_factory=list)
    _is_established: bool = field(default=False, init=False, repr=False)

    @property
    def status(self) -> str:
        if self.skipped or not self.steps:
            return "skipped"
        return "proved" if self._is_established and not self.unproved else "unproved"

    def conclude(
        self, theorem: object, source: Module, result: Module, specification: Specification
    ) -> None:
        """The conditions that the sentence names are those that the kernel has had."""
        vars(self).update(specification.conditions._asdict())
        self._is_established = establishes(theorem, source, result, specification)
        if not (self._is_established or self.unproved):
            self._note_a_fault("", "the steps do not make one proof")
            self.unproved.append(self.faults[-1])

    @contextmanager
    def surviving_faults(self, step: str = "") -> Iterator[None]:
        """For a search, which nothing rests on."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            if isinstance(error.__context__, KeyboardInterrupt) or "Interrupt" in str(error):
                raise  # ctypes has wrapped a Ctrl-C.
            self._note_a_fault(step, f"the search failed with {type(error).__name__}: {error}")

    def _note_a_fault(self, step: str, what: str) -> None:
        reason = f"{what}. This is a fault in toyc, not in your program; please report it"
        self.faults.append(Gap(step, "main", 0, reason))

    def include(self, other: Proof) -> None:
        """Take in the proof of another function."""
        self._is_established = other._is_established and (self._is_established or not self.steps)
        self.steps, self.skipped = 1, self.skipped or other.skipped
        self.unproved += other.unproved
        self.invariants += other.invariants
        self.entries += other.entries
        self.is_withheld |= other.is_withheld and len(self.unproved) == len(other.unproved)
        self.is_contradicted |= other.is_contradicted
        self.excepts_ill_formed |= other.excepts_ill_formed
        self.excepts_traps |= other.excepts_traps
        self.is_of_c |= other.is_of_c
        self.excepts_kept_references |= other.excepts_kept_references
        self.provisos = list(dict.fromkeys(self.provisos + other.provisos))
        self.faults += other.faults

    def qualify(self, agreement: Agreement) -> None:
        """Say what was compared, and take the claim back if that leaves something out."""
        self.entries, self.provisos = list(agreement.entries), list(agreement.provisos)
        self.is_of_c = agreement.first.is_c
        for reason in agreement.blind_spots:
            self.withhold(reason)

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
        lines += [f"warning: {gap.reason}" for gap in self.faults[:1] if gap not in self.unproved]
        if self.status == "skipped":
            return [*lines, f"proof: skipped, as {self.skipped or 'there is nothing to prove'}"]
        if self.status == "proved":
            return [*lines, self._sentence()]
        if not self.unproved:
            return [*lines, "proof: not proved"]
        first, gaps = self.unproved[0], self.unproved[:MAX_GAPS_SHOWN]
        if self.is_contradicted or self.is_withheld:
            return [*lines, f"proof: not proved, as {first.reason}"]
        proved = f"; {self.steps - len(self.unproved):,} of {plural(self.steps, 'step')} are"
        lines.append(f"proof: not proved{proved if first.step else ''}")
        for gap in gaps:
            lines.append(f"  {f'`{gap.step}` ' if gap.step else ''}{gap.place}: {gap.reason}")
            lines += [f"    {text}" for text in gap.progress.sentences()] if gap.progress else []
        if len(self.unproved) > len(gaps):
            lines.append(f"  and {len(self.unproved) - len(gaps):,} more")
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

    def _sentence(self) -> str:
        names = either([f"`{name}`" for name in self.entries]).replace(" or ", " and ")
        text = "proof: the same for all inputs" + (names and f" of {names}")
        conditions = ["reads no unassigned variable"] * self.excepts_ill_formed
        conditions += ["does not trap"] * self.excepts_traps
        if self.is_of_c:
            conditions = ["has no error, such as a signed overflow"]
        if conditions:
            text += f" on which the first program {' and '.join(conditions)}"
        if self.excepts_kept_references:
            text += ", if no open function keeps a reference for a later call"
        if self.provisos:
            text += f", where {'; '.join(self.provisos)}"
        return text + (f" ({plural(self.steps, 'step')})" if self.steps > 1 else "")

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {"status": self.status, "steps": self.steps}
        found["unproved"] = [gap.to_json() for gap in self.unproved]
        found |= {"entries": self.entries or ["main"], "provisos": self.provisos}
        found |= {condition: getattr(self, condition) for condition in Conditions._fields}
        if self.faults:
            found["faults"] = [gap.to_json() for gap in self.faults]
        if self.left_out:
            found["left_out"] = [gap.to_json() for gap in self.left_out]
        if self.invariants:
            keys = ("pass", "function", "line", "text")
            found["invariants"] = [
                dict(zip(keys, (i.step or None, *i[1:]))) for i in self.invariants
            ]
        return found
