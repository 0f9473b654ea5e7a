"""What a pass says of its work. A remark has a sentence, and the same as a value: the instructions
that went, those that came, and where. So a test can hold it against the IR before and after.

A jump only joins basic blocks, and no remark names one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.instructions import Instr, Jump, Origin

INSERTED, MOVED, REPLACED, REMOVED = "inserted", "moved", "replaced", "removed"


class Place(NamedTuple):
    """Where a pass has put an instruction, in terms of the instructions that were there."""

    #: What runs last before it, and first after it, where that is one instruction.
    after: Origin | None = None
    before: Origin | None = None
    is_the_start: bool = False
    #: The test of the loop that it stands in front of.
    loop: Origin | None = None

    @property
    def nearest(self) -> Origin | None:
        """What stands on the same line of the source. The code of an edge does, and no node."""
        is_an_edge = self.before and "→" in self.before.label
        return self.before if is_an_edge else self.after or self.before

    @property
    def edge(self) -> tuple[str, str] | None:
        """As labels. In a graph with code on its edges a label may be a whole edge, `0→3`."""
        if not (self.after and self.before):
            return None
        for label in self.after.label, self.before.label:
            source, arrow, target = label.rstrip("'").partition("→")
            if arrow:
                return source, target
        return self.after.label, self.before.label

    def __str__(self) -> str:
        if self.is_the_start:
            return "at the start"
        if self.loop:
            return f"in front of the loop of line {self.loop.line}"
        if self.edge:
            source, target = self.edge
            return f"within {source}" if source == target else f"on the edge {source}→{target}"
        if self.before:
            return f"before {self.before.label}"
        return f"after {self.after.label}" if self.after else "between two choices"


class Remark(NamedTuple):
    transform: str
    function: str
    origin: Origin
    #: What was done, or left undone.
    text: str
    #: The fact that allowed it, or stood in the way.
    fact: str
    #: The analysis that found the fact, if `toyc analyze` has it.
    analysis: str
    #: The instruction that it is about, as the pass found it.
    subject: str = ""
    #: The instructions that went, and those that came. One that has moved is in both.
    old: tuple[Instr, ...] = ()
    new: tuple[Instr, ...] = ()
    #: Where the first of the new ones stands, if that is not where the old ones stood.
    place: Place | None = None
    #: Does it only spell out what follows from another change, such as the renaming of a use?
    is_a_detail: bool = False

    @property
    def kind(self) -> str:
        """Empty if it names no instruction."""
        if self.old and self.new:
            return MOVED if self.new[0] in self.old else REPLACED
        if self.old:
            return REMOVED
        return INSERTED if self.new else ""


def without_jumps(instrs: Iterable[Instr]) -> tuple[Instr, ...]:
    return tuple([instr for instr in instrs if not isinstance(instr, Jump)])


def missing_from(others: Sequence[Instr], instrs: Sequence[Instr]) -> list[Instr]:
    """Those of `instrs` that `others` lacks. A test that only leads elsewhere is the same test."""

    def key(instr: Instr) -> object:
        return type(instr), instr.dest, instr.operands, instr.origin

    there, missing = Counter(map(key, others)), []
    for instr in instrs:
        there[key(instr)] -= 1
        if there[key(instr)] < 0:
            missing.append(instr)
    return missing


def in_block(facts: AnalysisManager, block: str, position: int) -> Place:
    """The place before the instruction that has this position in its block."""
    instrs = list(facts.function.blocks[block])
    after, is_the_start = _last_before(facts, block, instrs[:position])
    return Place(after, _first_from(facts, instrs[position:]), is_the_start)


def on_edge(facts: AnalysisManager, source: str, target: str) -> Place:
    blocks = facts.function.blocks
    after, is_the_start = _last_before(facts, source, list(blocks[source]))
    return Place(after, _first_from(facts, list(blocks[target])), is_the_start)


def _last_before(
    facts: AnalysisManager, block: str, instrs: Sequence[Instr]
) -> tuple[Origin | None, bool]:
    """The last labelled one of `instrs`, or of the one way that leads to their block. And whether
    that way comes straight from the start."""
    for _ in facts.function.blocks:
        if labelled := [instr for instr in without_jumps(instrs) if instr.label]:
            return labelled[-1].origin, False
        sources = facts.flow.predecessors[block]
        if len(sources) != 1:
            return None, not sources
        block, instrs = sources[0], list(facts.function.blocks[sources[0]])
        if len(facts.flow.successors[block]) > 1 and not any(instr.label for instr in instrs):
            break
    return None, False


def _first_from(facts: AnalysisManager, instrs: Sequence[Instr]) -> Origin | None:
    for _ in facts.function.blocks:
        if labelled := [instr for instr in without_jumps(instrs) if instr.label]:
            return labelled[0].origin
        if not isinstance(end := instrs[-1], Jump):
            break
        instrs = list(facts.function.blocks[end.targets[0]])
    return None
