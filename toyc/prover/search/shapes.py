"""What the search wants to know of one function, from the optimiser's own analyses."""

from __future__ import annotations

from functools import cached_property
from itertools import islice, takewhile

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.variants.liveness import crossing_blocks
from passes.analyses.flow_graph import Loop
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.solution import Solution
from passes.ir.expressions import Expr, Var
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Branch, Instr, Origin, Skip
from passes.solvers.graph_algorithms import depth_first
from toyc.kernel.equivalence.certificate import Place

#: So many definitions of a variable are tried as its explanation, from so many blocks back.
MAX_DEFINITIONS, NEARBY_BLOCKS = 5, 8


def _computed(instrs: list[Instr]) -> dict[Var, dict[Expr, None]]:
    found: dict[Var, dict[Expr, None]] = {}
    for instr in instrs:
        is_computed = isinstance(instr, Assign) and instr.value.size and not instr.value.allocates
        if is_computed and instr.dest and instr.dest not in instr.reads:
            found.setdefault(instr.dest, {})[instr.operands[0]] = None
    return found


class _Live(LiveVariables):
    def universe(self) -> dict[Var, None]:
        return crossing_blocks(self.function)


class Shape:
    def __init__(self, function: Function) -> None:
        self.function, self.facts = function, AnalysisManager(function)
        self.flow = flow = self.facts.flow
        self.joins = {name for name, sources in flow.predecessors.items() if len(sources) > 1}
        self.heads = flow.cycle_heads
        self._written: dict[str, set[Var | None]] = {}
        self._live: dict[Place, list[Var]] = {}
        self._nearby: dict[Place, dict[Var, dict[Expr, None]]] = {}

    @cached_property
    def rank(self) -> dict[str, int]:
        """A reverse postorder in which a loop comes before what follows it."""
        flow = self.flow
        if not self.heads:
            return flow.number
        graph = {
            a: sorted(bs, key=lambda b: flow.leaves_loop(a, b)) for a, bs in flow.successors.items()
        }
        return {name: rank for rank, name in enumerate(depth_first(graph, flow.order[:1])[0])}

    @cached_property
    def stays(self) -> dict[str, bool]:
        """For each block whose test may leave a loop, the outcome that does not."""
        found = {}
        for name in self.flow.innermost:
            leaves = [self.flow.leaves_loop(name, target) for target in self.flow.successors[name]]
            if sorted(leaves) == [False, True]:
                found[name] = not leaves[0]
        return found

    def has_a_test(self, header: str) -> bool:
        loop = self.flow.loops.get(header)
        return bool(loop and any(name in self.stays for name in [header, *loop.latches]))

    @cached_property
    def endless_latches(self) -> set[str]:
        return {
            name for loop in self.flow.loops.values() if not loop.exits for name in loop.latches
        }

    @cached_property
    def loop_tests(self) -> set[Origin]:
        return {self.function.blocks[name].terminator.origin for name in self.stays}

    @cached_property
    def tests(self) -> set[Origin]:
        ends = (block.terminator for block in self.function.blocks.values())
        return {end.origin for end in ends if isinstance(end, Branch)}

    def tests_of(self, loop: Loop) -> set[Origin]:
        return {self.function.blocks[name].terminator.origin for name, _ in loop.exits}

    @cached_property
    def quiet_loops(self) -> dict[str, Loop]:
        """By header, the innermost loops that only assign variables."""

        def is_quiet(instr: Instr) -> bool:
            touches_heap = any(operand.allocates for operand in instr.operands)
            return isinstance(instr, Assign | Skip) and not touches_heap

        return {
            header: loop
            for header, loop in self.flow.loops.items()
            if self.heads.intersection(loop.own) == {header} and not loop.children and loop.exits
            if all(is_quiet(i) for name in loop.own for i in self.function.blocks[name].body)
        }

    @cached_property
    def _definitions(self) -> dict[Var, dict[Expr, None]]:
        return _computed(self.function.instructions())

    def definitions(self, var: Var, place: Place) -> list[Expr]:
        """The expressions that are assigned to a variable; of many, those just before `place`."""
        if len(everywhere := self._definitions.get(var, {})) <= MAX_DEFINITIONS:
            return list(everywhere)
        if place not in self._nearby:
            blocks, names = self.function.blocks, list(self.flow.predecessors[place.block])
            for name in islice(names, NEARBY_BLOCKS):
                names += [source for source in self.flow.predecessors[name] if source not in names]
            instrs = blocks[place.block].body[: place.position][::-1]
            instrs += [instr for name in names[:NEARBY_BLOCKS] for instr in blocks[name].body[::-1]]
            self._nearby[place] = _computed(instrs)
        return list(self._nearby[place].get(var, ()))[:MAX_DEFINITIONS]

    def last_definition(self, block: str, var: Var, before: Instr) -> Instr | None:
        """Of those in the block that stand before an instruction."""
        body = self.function.blocks[block].body
        if block not in self._written:
            self._written[block] = {instr.dest for instr in body}
        if var not in self._written[block]:
            return None
        earlier = takewhile(lambda instr: instr is not before, body)
        return next(reversed([instr for instr in earlier if instr.dest is var]), None)

    @cached_property
    def _liveness(self) -> Solution[int]:
        return self.facts.solve(_Live)

    def live_at(self, place: Place) -> list[Var]:
        """If the operands there are ready, the instruction has read what it reads."""
        if place not in self._live:
            sets = self.facts.get(_Live).lattice
            live = dict.fromkeys(sets.elements(self._liveness.exit[place.block]))
            rest = list(self.function.blocks[place.block])[place.position :]
            for instr in reversed(rest):
                live.pop(instr.dest, None)  # type: ignore[arg-type]
                if not (place.is_ready and instr is rest[0]):
                    live.update(dict.fromkeys(instr.reads))
            self._live[place] = list(live)
        return self._live[place]
