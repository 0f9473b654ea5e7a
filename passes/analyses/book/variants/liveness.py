"""What transforms ask of live variables: by block, at the start, and at the interface."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Expr, Var, postorder
from passes.ir.functions import Block, Function
from passes.ir.instructions import Exit, Instr

#: Any number of uses above one.
_MANY = 2


class LiveAmong(LiveVariables):
    """The same, for a transform that cares about only some of the variables."""

    def __init__(self, facts: AnalysisManager, variables: Iterable[Var]) -> None:
        self._variables = variables
        super().__init__(facts)

    def universe(self) -> Iterable[Var]:
        return self._variables


class LiveAcrossBlocks(LiveVariables):
    """The same at the ends of blocks. It leaves out the variables that never cross one."""

    def universe(self) -> Iterable[Var]:
        return crossing_blocks(self.function)


def crossing_blocks(function: Function) -> dict[Var, None]:
    """The variables that some block reads before it writes them."""
    found: dict[Var, None] = {}
    for block in function.blocks.values():
        written = set()
        for instr in block:
            for var in instr.reads:
                if var not in written:
                    found[var] = None
            written.add(instr.dest)
    return found


class Liveness:
    """The variables that are live into and out of each block."""

    def __init__(self, facts: AnalysisManager) -> None:
        self._solution = facts.solve(LiveAcrossBlocks)
        self._sets = facts.get(LiveAcrossBlocks).lattice
        self.bits = self._sets.bits

    def into(self, block: str, among: int = -1) -> list[Var]:
        """`among` is a set made by `bits`."""
        return list(self._sets.elements(self._solution.entry[block] & among))

    def is_live_into(self, block: str, var: Var | None) -> bool:
        return self._sets.has(self._solution.entry[block], var)

    def is_live_out_of(self, block: str, var: Var | None) -> bool:
        return self._sets.has(self._solution.exit[block], var)


def unassigned(facts: AnalysisManager) -> list[Var]:
    """The variables that some path reads before they are given a value."""
    if facts.function.continues:
        return []
    params = set(facts.function.params)
    return [var for var in facts.get(Liveness).into(facts.function.entry.name) if var not in params]


def maybe_uninitialised(facts: AnalysisManager) -> set[Var]:
    """The variables whose reads must not move, because reading one too early is an error."""
    if facts.function.dialect.zero_initialised:
        return set()
    return {*unassigned(facts), *facts.function.doubtful}


def initially_zero(facts: AnalysisManager) -> list[Var]:
    if not facts.function.dialect.zero_initialised:
        return []
    return [var for var in unassigned(facts) if not var.type.fields]


def interface(facts: AnalysisManager) -> dict[Var, None]:
    """The variables whose names matter outside: values come in or go out through them."""
    ends = [block.terminator for block in facts.function.blocks.values()]
    results = [var for end in ends if isinstance(end, Exit) for var in end.reads]
    return dict.fromkeys([*facts.function.params, *unassigned(facts), *results])


def _occurrences(instr: Instr) -> list[Var]:
    """The variables of its operands, each as often as it stands there."""
    nodes = (node for operand in instr.operands for node in postorder(operand))
    return [node for node in nodes if isinstance(node, Var)]


def used_once_in(block: Block, outlives: Callable[[Var], bool]) -> set[Instr]:
    """The instructions whose result is read exactly once, by an operand later in the block.

    `outlives` tells the variables that may be live at its end.
    """
    found = set()
    uses: dict[Expr, int] = {}
    for instr in reversed(block):
        if dest := instr.dest:
            if uses.get(dest) == 1:
                found.add(instr)
            uses[dest] = 0
        for variable in _occurrences(instr):
            if variable not in uses:
                uses[variable] = _MANY if outlives(variable) else 0
            uses[variable] += 1
        if not instr.operands:
            uses.update(dict.fromkeys(instr.reads, _MANY))
    return found
