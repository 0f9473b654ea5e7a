"""The backward slice (Weiser) of x at l: all that the value of x at the entry of l depends on.

It is the closure of three dependences. An instruction needs
    data      the definitions in the ud chains of what it reads, and the stores that it may load;
    control   the tests that decide whether it runs;
    input     if it reads input, the reads before it, since they decide which number is next.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from passes.analyses.book.chains import UdChains
from passes.analyses.calls.effects import LOADS, PRINTS, STORES
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.loops.control_dependence import END, ControlDependence
from passes.analyses.memory.aliasing import knows_sites, sites
from passes.analyses.memory.overlaps import loads_in
from passes.ir.editing import remove_unreachable
from passes.ir.expressions import Const, Expr
from passes.ir.functions import Function
from passes.ir.instructions import Branch, Call, Exit, Instr, Jump, Print, Read, Return, Store
from passes.solvers.graph_algorithms import depth_first


class Slice:
    """The backward slice: what the value of a variable at a label depends on."""

    name = "slice"

    def __init__(
        self,
        source: Function,
        summaries: Mapping[str, int],
        alias: str,
        value: Expr,
        name: str,
        label: str,
    ) -> None:
        self.name, self.label, self.function = name, label, source.copy()
        first = next(instr for instr in source.instructions() if instr.label == label)
        # The slice prints the value where it is asked for.
        self._criterion = Print([value], first.origin)
        for block in self.function.blocks.values():
            if first in block:
                block.body.insert([*block].index(first), self._criterion)
        self._facts = AnalysisManager(self.function, summaries, alias)
        self._homes = {i: block for block in self.function.blocks.values() for i in block}
        #: For each label in the slice, the labels that need it, and the kind of dependence.
        self.needed_by: dict[str, dict[str, str]] = {}
        self._keep_only(self._closure())

    def _closure(self) -> set[Instr]:
        work = [(self._criterion, self.label)] if self._is_reached(self._criterion) else []
        found: set[Instr] = {self._criterion}
        for instr, user in work:
            for needed, kind in self._dependences(instr):
                if needed.label:
                    self.needed_by.setdefault(needed.label, {}).setdefault(user, kind)
                if needed not in found:
                    found.add(needed)
                    work.append((needed, needed.label or user))  # type: ignore[arg-type]
        return found

    def _dependences(self, instr: Instr) -> Iterator[tuple[Instr, str]]:
        facts, effects = self._facts, self._facts.effects(instr)
        for var in instr.reads:
            yield from ((d.instr, "data") for d in facts.get(UdChains).of(var, instr) if d.instr)
        if effects & LOADS or self._may_read(instr):
            for earlier in self._before(instr):
                if self._may_read(instr) and self._may_read(earlier):
                    yield earlier, "input"
                elif (
                    effects & LOADS
                    and facts.effects(earlier) & STORES
                    and self._feeds(earlier, instr)
                ):
                    yield earlier, "data"
        for test in facts.get(ControlDependence).deciding[self._homes[instr].name]:
            yield self.function.blocks[test].terminator, "control"

    def _may_read(self, instr: Instr) -> bool:
        return isinstance(instr, Read | Call) and bool(self._facts.effects(instr) & PRINTS)

    def _feeds(self, store: Instr, user: Instr) -> bool:
        if not isinstance(store, Store) or isinstance(user, Call) or not knows_sites(self._facts):
            return True
        stored = sites(self._facts, store.pointer, store)
        return any(stored & sites(self._facts, load.args[0], user) for load in loads_in(user))

    def _is_reached(self, instr: Instr) -> bool:
        return self._homes[instr].name in self._facts.flow.number

    def _before(self, instr: Instr) -> list[Instr]:
        """The instructions that can run before this one."""
        home, predecessors = self._homes[instr], self._facts.flow.predecessors
        blocks = depth_first(predecessors, predecessors[home.name])[0]
        return [*home][: [*home].index(instr)] + [
            i for n in blocks for i in self.function.blocks[n]
        ]

    def _keep_only(self, kept: set[Instr]) -> None:
        """A test outside the slice becomes a jump to where its ways meet again."""
        function, meeting = self.function, self._facts.get(ControlDependence).post_dominator
        zeros = [Const(0, type) for type in function.result_types]
        ends = (block.terminator for block in function.blocks.values())
        end = Return(zeros) if any(isinstance(last, Return) for last in ends) else Exit(())
        for block in function.blocks.values():
            block.body, last = [instr for instr in block.body if instr in kept], block.terminator
            if isinstance(last, Branch) and last not in kept:
                target = meeting.get(block.name, END)
                block.terminator = end.clone() if target == END else Jump(target)
            elif not last.targets:
                block.terminator = end.clone()
        if function.name == "main":
            function.results = ()
        remove_unreachable(function)
