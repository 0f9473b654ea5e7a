"""The interference graph whose nodes are webs. If x has several, they are x#1, x#2 and so on."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.variants.available_copies import as_copy
from passes.analyses.book.variants.webs import Source, Webs
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Var
from passes.ir.functions import Block
from passes.solvers.lattices import natural_order


class WebInterference:
    def __init__(self, facts: AnalysisManager) -> None:
        self._live = facts.get(LiveVariables)
        self._solution = facts.solve(LiveVariables)
        blocks = [b for b in facts.function.blocks.values() if b.name in facts.flow.number]
        self._webs = Webs(blocks, self._live_into)
        self._nodes: dict[Source, Var] = {}
        #: For each web, the labels that define or use it.
        self.labels: dict[Var, list[str]] = {}
        self._name_the_webs(blocks)
        self.graph: dict[Var, set[Var]] = {node: set() for node in self.labels}
        entry = blocks[0].name
        for a, b in combinations(self._live_into(entry), 2):
            self._connect((a, entry), (b, entry))
        for block in blocks:
            self._connect_within(block)

    def _live_into(self, block: str) -> list[Var]:
        return list(self._live.lattice.elements(self._solution.entry[block]))

    def _name_the_webs(self, blocks: list[Block]) -> None:
        found: dict[Var, dict[Source, list[str]]] = defaultdict(dict)
        for instr in (instr for block in blocks for instr in block):
            written = [(var, instr) for var in instr.writes]
            for var, source in (*self._webs.read_from[instr].items(), *written):
                found[var].setdefault(self._webs.of(source), []).append(instr.label)
        shown = (var for var in self._live.lattice.universe if not var.is_hidden)
        for var in sorted(shown, key=lambda var: natural_order(var.name)):
            for number, (web, labels) in enumerate(found[var].items(), start=1):
                node = Var(f"{var}#{number}", var.type) if len(found[var]) > 1 else var
                self._nodes[web], self.labels[node] = node, [*filter(None, dict.fromkeys(labels))]

    def _connect_within(self, block: Block) -> None:
        latest: dict[Var, Source] = {}
        for instr in (instr for instr in block if instr.dest):
            copied = instr.reads if as_copy(instr) else ()
            latest |= dict.fromkeys(instr.writes, instr)
            for var in self._live.lattice.elements(self._solution.at[instr]):
                if var not in copied:
                    self._connect(instr, latest.get(var, (var, block.name)))

    def _connect(self, first: Source, second: Source) -> None:
        a, b = (self._nodes.get(self._webs.of(source)) for source in (first, second))
        if a and b and a is not b:
            self.graph[a].add(b)
            self.graph[b].add(a)
