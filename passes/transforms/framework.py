"""What a transform is, and what it is given: facts, fresh names and a place for remarks.

A transform is a function that edits one function of the IR, or a whole module. It asks its
`Context` for analyses, and tells it what it has changed and why, or why it has held back. The pass
manager sees for itself whether anything changed.
"""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from passes.analyses.framework.analysis_manager import PRECISIONS, AnalysisManager
from passes.ir.editing import remove_unreachable
from passes.ir.functions import Function, Module
from passes.ir.instructions import NOWHERE, Instr, Origin
from passes.ir.names import Names
from passes.ir.printer import elementary_text
from passes.transforms.remarks import Place, Remark, missing_from, without_jumps
from passes.transforms.witness import Witness

#: What a transform relies on if it asks whichever alias analysis the user has chosen.
ALIAS_ANALYSIS = "the alias analysis"


@dataclass
class Log:
    """Changes are always counted. Spelling remarks out takes time, so it is done on request."""

    explain: bool = False
    remarks: list[Remark] = field(default_factory=list)
    changes: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, float] = field(default_factory=dict)
    seconds_in_passes: float = 0
    #: Where a budget kept a transform from doing all that it could. Always recorded.
    budgets: list[Remark] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    running: Transform | None = None
    #: The passes that count as one change, since they left no remark.
    silent: set[str] = field(default_factory=set)
    #: By pass, why it left its first candidate as it was. Recorded under `explain`.
    declined: dict[str, Remark] = field(default_factory=dict)
    #: How often a pass has copied a loop, by pass, function, half of it and the loop's origin.
    copied: Counter[tuple[str, str, int | None, Origin]] = field(default_factory=Counter)
    #: The passes that were asked for by name, and not as part of a level.
    named: Collection[str] = ()
    #: In instructions: how much copying may still add, where the result is meant to be read.
    room_to_read: float = math.inf

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        """Add the time of a `with` block. One inside another of its name counts only once."""
        started = time.perf_counter()
        before = self.seconds.get(name, 0)
        yield
        self.seconds[name] = before + time.perf_counter() - started


class Context(AnalysisManager):
    """The facts about one function. Ask for all that you need before you change it."""

    def __init__(
        self,
        function: Function,
        summaries: Mapping[str, int] | None = None,
        precision: str = PRECISIONS[-1],
        log: Log | None = None,
        names: Names | None = None,
    ) -> None:
        super().__init__(function, summaries, precision)
        self.log = log or Log()
        #: Is it a whole function that is too large for costly analyses?
        self.is_large = False
        self.names = names or Names(function)

    @property
    def is_asked_for(self) -> bool:
        """A pass that was named does its job also where a level finds that not worth reading."""
        return bool(self.log.running and self.log.running.name in self.log.named)

    def claims_room(self, instructions: int) -> bool:
        """May a copy add so many? Then they are taken from the room that is left."""
        if self.is_asked_for or not self.function.dialect.structured:
            return True
        has_room = instructions <= self.log.room_to_read
        self.log.room_to_read -= max(instructions, 0) * has_room
        return has_room

    def remark(
        self,
        at: Instr,
        text: str,
        fact: str = "",
        *values: object,
        by: str = "",
        old: Iterable[Instr] = (),
        new: Iterable[Instr] = (),
        place: Place | None = None,
        is_a_detail: bool = False,
    ) -> None:
        """Report a change. Any `values` fill the `{0}`, `{1}`, … in both texts.

        `by` names the analysis that found the fact, if not the one that the pass relies on. The
        others are as in a `Remark`. A detail does not count as a change of its own.
        """
        if not is_a_detail:
            self.log.changes[self.log.running.name if self.log.running else ""] += 1
        if self.log.explain:
            said = self._remark(at, text, fact, values, by)
            old, new = without_jumps(old), without_jumps(new)
            self.log.remarks.append(
                said._replace(old=old, new=new, place=place, is_a_detail=is_a_detail)
            )

    @contextmanager
    def rewriting(
        self, at: Instr, text: str, fact: str, *values: object, is_a_detail: bool = False
    ) -> Iterator[None]:
        """One remark for all that a `with` block does to the function, such as copying a loop."""
        before = self.function.instructions() if self.log.explain else []
        yield
        after = self.function.instructions() if self.log.explain else []
        old, new = missing_from(after, before), missing_from(before, after)
        self.remark(at, text, fact, *values, old=old, new=new, is_a_detail=is_a_detail)

    def replace(self, replacements: Mapping[Instr, Sequence[Instr]], fact: str) -> None:
        """`function.replace`, with a detail for each instruction that it changes."""
        if self.log.explain:
            for old, new in replacements.items():
                if list(new) != [old]:
                    text = "`{0}` became `{1}`" if new else "removed `{0}`"
                    code = "; ".join(map(elementary_text, new))
                    self.remark(
                        old, text, "{2}", old, code, fact, old=[old], new=new, is_a_detail=True
                    )
        self.function.replace(replacements)

    def remove_unreachable(self) -> None:
        """Delete the blocks that a change has cut off, with a detail for each instruction."""
        blocks = remove_unreachable(self.function)
        if self.log.explain:
            for block in blocks:
                for instr in without_jumps(block):
                    fact = "no path reaches it"
                    self.remark(instr, "removed `{0}`", fact, instr, old=[instr], is_a_detail=True)

    def note(self, at: Instr, text: str, fact: str = "", *values: object, by: str = "") -> None:
        """Say something that is no change of an instruction."""
        if self.log.explain:
            self.log.remarks.append(self._remark(at, text, fact, values, by))

    def decline(self, at: Instr | None, fact: str, *values: object) -> None:
        """Say why a candidate stays, or with None that there is none. If the pass changes nothing
        at all, the user sees the reason for its first candidate."""
        if self.log.explain:
            name = self.log.running.name if self.log.running else ""
            earlier = self.log.declined.get(name)
            if not earlier or (at and earlier.origin is NOWHERE):
                self.log.declined[name] = self._remark(at, "changed nothing", fact, values)

    def copies_made(self, by: str, test: Instr) -> int:
        """A pass that leaves a loop beside its copy asks this, so as not to go on for ever."""
        return self.log.copied[by, self.function.name, self.names.half, test.origin]

    def count_copy(self, by: str, test: Instr) -> None:
        self.log.copied[by, self.function.name, self.names.half, test.origin] += 1

    def over_budget(self, at: Instr, text: str, fact: str) -> None:
        self.log.budgets.append(self._remark(at, text, fact))
        self.note(at, text, fact)

    def _remark(
        self, at: Instr | None, text: str, fact: str, values: Sequence[object] = (), by: str = ""
    ) -> Remark:
        if values:
            shown = [elementary_text(v) if isinstance(v, Instr) else v for v in values]
            text = text.format(*shown)
            fact = fact.format(*shown)
        running = self.log.running
        name, analysis = (running.name, running.relies_on) if running else ("pipeline", "")
        if analysis == ALIAS_ANALYSIS:
            analysis = self.precision.replace("none", "")
        subject = elementary_text(at) if at and at.label else ""
        origin = at.origin if at else NOWHERE
        return Remark(name, self.function.name, origin, text, fact, by or analysis, subject)


#: A transform sees a region of a large function, or always a whole function, or the module.
REGION, FUNCTION, MODULE = "region", "function", "module"

#: What a transform of the whole module calls to get the context of a function as it is now.
ContextOf = Callable[[Function], Context]


class Prerequisite(NamedTuple):
    """A pass that must have run before another, and what the other needs it for."""

    name: str
    reason: str


ROTATED = Prerequisite("rotate", "works on loops that test at their end")
MERGED = Prerequisite("cleanup", "needs the start of a loop in one basic block")
FLAT = Prerequisite("flatten", "looks at one operation at a time")


@dataclass(frozen=True, eq=False)
class Transform:
    name: str
    run: Callable[[Any, Any], None]
    scope: str = FUNCTION
    #: The analysis that its remarks cite.
    relies_on: str = ""
    needs: Sequence[Prerequisite] = ()
    #: Is it a command, whose result has been written as text and read back?
    is_external: bool = False
    witness: Witness = Witness.NONE

    @property
    def is_built_in(self) -> bool:
        return str(self.run.__module__).startswith("passes.")


#: By name, the latest pass that a user has defined. So a script can name its own like any other.
LATEST_DEFINED: dict[str, Transform] = {}


def transform(
    name: str,
    scope: str = FUNCTION,
    relies_on: str = "",
    needs: Sequence[Prerequisite] = (),
    witness: Witness = Witness.NONE,
) -> Callable[[Callable[[Function, Context], None]], Transform]:
    """Make a transform of a Python function that changes an IR function in place."""

    def define(run: Callable[[Function, Context], None]) -> Transform:
        defined = Transform(name, run, scope, relies_on, needs, witness=witness)
        if not defined.is_built_in:
            LATEST_DEFINED[name] = defined
        return defined

    return define


def module_transform(
    name: str, witness: Witness = Witness.NONE
) -> Callable[[Callable[[Module, ContextOf], None]], Transform]:
    return lambda run: Transform(name, run, MODULE, witness=witness)
