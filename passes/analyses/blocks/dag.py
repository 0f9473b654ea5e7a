"""The DAG of a basic block, by local value numbering.

A leaf is a constant, or the value that a variable has when the block starts. An operation gets the
node that has its operator and its operands' nodes, or else a new one. An assignment moves the name
of its variable to a node. A store kills the loads that it may overwrite, so that none is found
again.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

from passes.analyses.blocks.dominators import block_flow
from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.instructions import Assign, Call, Instr, Read, Store
from passes.ir.operators import BOOL2INT, LOAD


@dataclass(eq=False)
class DagNode:
    #: Its value number.
    number: int
    #: An operator, a constant, or a variable's first value.
    text: str
    operands: Sequence[DagNode]
    is_killed: bool = False


class BlockDAG:
    def __init__(self, instrs: Sequence[Instr], expressions: AvailableExpressions) -> None:
        self._expressions = expressions
        self.nodes: list[DagNode] = []
        #: The node that each variable names at the end, and the one that each label computes.
        self.named: dict[Var, DagNode] = {}
        self.computed: dict[str, DagNode] = {}
        #: The labels whose value was there already.
        self.redundant: list[str] = []
        self._table: dict[Hashable, DagNode] = {}
        self._loads: dict[DagNode, set[Expr]] = {}
        for instr in instrs:
            self._add(instr)

    def _new(self, text: str, operands: Sequence[DagNode] = ()) -> DagNode:
        self.nodes.append(DagNode(len(self.nodes) + 1, text, operands))
        return self.nodes[-1]

    def _leaf(self, leaf: Var | Const) -> DagNode:
        if isinstance(leaf, Var) and leaf in self.named:
            return self.named[leaf]
        if leaf not in self._table:
            is_a_value = isinstance(leaf, Var) and not leaf.is_cell
            self._table[leaf] = self._new(f"{leaf}_0" if is_a_value else str(leaf))
        return self._table[leaf]

    def _operation(self, node: Op, operands: list[DagNode]) -> DagNode:
        if node.operator is BOOL2INT:
            return operands[0]
        numbers = [operand.number for operand in operands]
        key = (node.operator, *(sorted(numbers) if node.operator.commutative else numbers))
        if key not in self._table or self._table[key].is_killed or node.site:
            self._table[key] = self._new(
                "=[]" if node.operator is LOAD else node.operator.symbol, operands
            )
        if node.operator is LOAD:
            self._loads.setdefault(self._table[key], set()).add(node)
        return self._table[key]

    def _add(self, instr: Instr) -> None:
        known = len(self.nodes)
        operands = list(
            map(partial(evaluate, leaf=self._leaf, apply=self._operation), instr.operands)
        )
        if isinstance(instr, Store | Call | Read):
            if isinstance(instr, Call):
                text = f"call {instr.callee}"
            else:
                text = "[]=" if instr.operands[2:] else "read"
            operands = [self._new(text, operands)]
            self._kill_loads(instr)
        elif isinstance(instr, Assign) and instr.value.size and operands[0].number <= known:
            self.redundant.append(instr.label)
        if instr.dest:
            self.named[instr.dest] = operands[0] if operands else self._new("undef")
        if operands and instr.label:
            self.computed[instr.label] = operands[-1]

    def _kill_loads(self, instr: Instr) -> None:
        expressions = self._expressions
        overwritten = expressions.cells.overwritten_by(instr) if self._loads else 0
        for node, loads in list(self._loads.items()):
            if overwritten & expressions.bits(loads):
                node.is_killed = True
                del self._loads[node]


class DAGs:
    """The DAG of each basic block, and its table of value numbers."""

    name = "dag"

    def __init__(self, facts: AnalysisManager) -> None:
        self.flow, expressions = facts.get(block_flow), facts.get(AvailableExpressions)
        self.of = {
            block: BlockDAG(instrs, expressions) for block, instrs in self.flow.parts.items()
        }
