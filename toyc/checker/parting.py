"""The first instruction at which two runs part.

The nth print of one run stands for the nth of the other. In Bril, so does the nth execution of an
instruction that both programs have, with the same text, under the same label. The runs part at the
first such pair that reads different values, or else where one of them stops.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from passes.ir.expressions import Expr, Var
from passes.ir.functions import Module
from passes.ir.instructions import Instr, Print
from passes.ir.printer import elementary_text
from toyc.execution.arguments import Inputs
from toyc.execution.interpreter import Frame, Interpreter
from toyc.execution.outcome import value_text
from toyc.support.limits import Limits

_LIMITS = Limits(fuel=50_000, heap=500_000, depth=2_000)
#: In a frame, beside the variables: the instruction that last wrote each.
_WRITERS: Any = "writers"


class _Event(NamedTuple):
    instr: Instr
    values: list[str]
    #: For each of the values, the instruction that wrote it.
    writers: list[Instr | None]


def _compared(instr: Instr) -> Sequence[Expr]:
    return instr.operands if isinstance(instr, Print) else instr.reads


class _Trace(Interpreter):
    def __init__(self, module: Module, inputs: Inputs) -> None:
        super().__init__(module, _LIMITS)
        self.places = {i: (f.name, b.name) for f in module for b in f.blocks.values() for i in b}
        texts = {instr: (*place, str(instr)) for instr, place in self.places.items()}
        counts = Counter(texts.values())
        self._keys: dict[Instr, Hashable] = {
            instr: "print" if isinstance(instr, Print) else text
            for instr, text in texts.items()
            if isinstance(instr, Print) or (counts[text] == 1 and not module.dialect.structured)
        }
        self._times: Counter[Hashable] = Counter()
        #: By what is executed, and for which time.
        self.events: dict[tuple[Hashable, int], _Event] = {}
        self.last: Instr = module.main.entry.terminator
        self.outcome = self.run(inputs)

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        self.last = instr
        values = super().begin(instr, frame)
        writers = frame.setdefault(_WRITERS, {})
        if key := self._keys.get(instr):
            self._times[key] += 1
            read = values if key == "print" else [frame.get(var) for var in instr.reads]
            texts = [value_text(v, e.type) for v, e in zip(read, _compared(instr))]
            sources = [writers.get(e) for e in _compared(instr)]
            self.events[key, self._times[key]] = _Event(instr, texts, sources)
        writers[instr.dest] = instr
        return values

    def named(self, instr: Instr) -> str:
        function = self.places[instr][0]
        mark = "" if self.module.dialect.structured else "@"
        return f"in {mark}{function} at `{elementary_text(instr)}`"


def where_runs_part(modules: Sequence[Module], inputs: Sequence[Inputs]) -> str:
    """The text is empty if they agree on all of that, or if the runs are too long to follow."""
    first, second = map(_Trace, modules, inputs)
    for key, theirs in second.events.items():
        ours = first.events.get(key)
        if ours and ours.values != theirs.values:
            return first.named(ours.instr) + _differing(ours, theirs)
    for side, other, which in ((first, second, "first"), (second, first, "second")):
        goes_on = other.outcome.status != "trap" or len(other.output) > len(side.output)
        if side.outcome.status == "trap" and goes_on and side.outcome.origin.line:
            return f"{side.named(side.last)}, where only the {which} stops"
    for side, other, which in ((first, second, "first"), (second, first, "second")):
        extra = side.events.get(("print", len(other.output) + 1))
        if extra and other.outcome.status != "limit":
            return f"{side.named(extra.instr)}, which only the {which} gets to"
    return ""


def _differing(ours: _Event, theirs: _Event) -> str:
    line = f" (line {ours.instr.origin.line})" if ours.instr.origin.line else ""
    for operand, old, new, writer in zip(
        _compared(ours.instr), ours.values, theirs.values, theirs.writers
    ):
        if old != new:
            name = operand if isinstance(operand, Var) else f"`{operand}`"
            source = f", from `{elementary_text(writer)}`" if writer else ""
            return f"{line}: {name} is {old} in the first and {new} in the second{source}"
    return line
