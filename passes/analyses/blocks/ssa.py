"""Static single assignment form (Cytron, Ferrante, Rosen, Wegman and Zadeck), as a view.

x needs a φ-function at the iterated dominance frontier of the blocks that assign it. In the pruned
form, it needs one only where it is also live. A walk down the dominator tree then gives each
definition a new version, and each use the version on top of its variable's stack.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from passes.analyses.blocks.basic_blocks import START
from passes.analyses.blocks.dominators import Dominators
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.equations import Point, equations
from passes.ir.expressions import Var
from passes.ir.instructions import Instr
from passes.solvers.strategies import solve


@dataclass
class Phi:
    version: int = 0
    #: By predecessor, the version that comes in.
    arguments: dict[str, int] = field(default_factory=dict)


class SSAForm:
    """SSA form: the φ-functions and the renamed program."""

    name = "ssa"

    def __init__(self, facts: AnalysisManager) -> None:
        self._facts, self.tree = facts, facts.get(Dominators)
        self.flow = self.tree.flow
        self.phis: dict[str, dict[Var, Phi]] = {block: {} for block in self.tree.blocks}
        #: The versions that each instruction reads, and the one that it writes. 0 is the value at
        #: the start.
        self.reads: dict[Instr, dict[Var, int]] = {}
        self.writes: dict[Instr, int] = {}
        self._place_phis()
        if facts.conventions.pruned:
            self._prune()
        self._rename()

    def _place_phis(self) -> None:
        assigning: dict[Var, dict[str, None]] = defaultdict(dict)
        for block in self.tree.blocks:
            for var in (instr.dest for instr in self.flow.parts[block]):
                if var and not var.is_hidden:
                    assigning[var][block] = None
        for var, blocks in assigning.items():
            work = list(blocks)
            for block in work:
                for join in self.tree.frontier[block]:
                    if var not in self.phis[join]:
                        self.phis[join][var] = Phi()
                        work += [] if join in blocks else [join]  # A φ assigns it too.

    def _prune(self) -> None:
        liveness = LiveVariables(self._facts)
        live = solve(equations(liveness, self.flow)).values
        for block, phis in self.phis.items():
            at_entry = live[Point("entry", block)]
            self.phis[block] = {
                v: phi for v, phi in phis.items() if liveness.lattice.has(at_entry, v)
            }

    def _rename(self) -> None:
        stacks: dict[Var, list[int]] = defaultdict(lambda: [0])
        latest: Counter[Var] = Counter()
        pushed: dict[str, list[Var]] = defaultdict(list)

        def new_version(var: Var, block: str) -> int:
            latest[var] += 1
            stacks[var].append(latest[var])
            pushed[block].append(var)
            return latest[var]

        walk = [(START, "enter")]
        while walk:
            block, step = walk.pop()
            if step == "leave":
                for var in pushed[block]:
                    stacks[var].pop()
                continue
            for var, phi in self.phis.get(block, {}).items():
                phi.version = new_version(var, block)
            for instr in self.flow.parts.get(block, ()):
                self.reads[instr] = {var: stacks[var][-1] for var in instr.reads}
                if instr.dest:
                    self.writes[instr] = new_version(instr.dest, block)
            for successor in self.flow.successors(block):
                for var, phi in self.phis[successor].items():
                    phi.arguments[block] = stacks[var][-1]
            walk.append((block, "leave"))
            walk += [(child, "enter") for child in reversed(self.tree.children[block])]
