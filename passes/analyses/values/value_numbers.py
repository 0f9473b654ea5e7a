"""Value numbering: which symbolic value each variable and cell holds, and which tests are known.

One sweep in reverse postorder. Where paths meet, what they agree on survives; at a loop header,
what the loop cannot change survives, and each variable that it writes gets a fresh value.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from passes.analyses.book.variants.liveness import initially_zero
from passes.analyses.calls.effects import ALLOCATES, LOADS, PRINTS, STORES
from passes.analyses.flow_graph import Loop
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.aliasing import reachable_by, sites
from passes.analyses.memory.pointers import Sites
from passes.analyses.values.symbolic import Value, Values
from passes.ir import operators as op
from passes.ir.c_operators import DISTANCE
from passes.ir.expressions import FALSE, TRUE, Const, Expr, Op, Var, evaluate, operations
from passes.ir.functions import Block
from passes.ir.instructions import Assert, Assign, Branch, Call, Free, Instr, Store
from passes.ir.types import BOOL


class Cell(NamedTuple):
    value: Value
    sites: Sites


class Holdings:
    __slots__ = ("known", "memory", "variables")

    def __init__(
        self, variables: dict[Var, Value], memory: dict[Value, Cell], known: dict[Any, Any]
    ) -> None:
        self.variables = variables
        #: By address.
        self.memory = memory
        #: The truth of a test; the orderings possible for a pair of values; and for an operation
        #: that can trap, that it has run.
        self.known = known

    def copy(self) -> Holdings:
        return Holdings(self.variables.copy(), self.memory.copy(), self.known.copy())

    def meet(self, other: Holdings) -> Holdings:
        def agreed(a: dict[Any, Any], b: dict[Any, Any]) -> dict[Any, Any]:
            return dict(filter(b.items().__contains__, a.items()))

        return Holdings(
            agreed(self.variables, other.variables),
            agreed(self.memory, other.memory),
            agreed(self.known, other.known),
        )

    def truth(self, test: Value) -> bool | None:
        if test.constant:
            return bool(test.constant.value)
        if test.operator is op.NOT:
            inner = self.truth(test.args[0])
            return None if inner is None else not inner
        if test.operator in (op.LT, op.EQ):
            possible = self.orderings(*test.args)
            holds_for = test.operator.holds_for
            if possible == holds_for:
                return True
            return None if holds_for in possible else False
        return self.known.get(test)

    def orderings(self, a: Value, b: Value) -> str:
        orderings: str = self.known.get((a, b), "<=>")
        return orderings

    def assume(self, test: Value, outcome: bool) -> None:
        goals = [(test, outcome)]
        for test, outcome in goals:
            self.known[test] = outcome
            if test.operator is op.NOT:
                goals.append((test.args[0], not outcome))
            elif test.operator in ((op.AND, op.AND_THEN) if outcome else (op.OR, op.OR_ELSE)):
                goals += [(arg, outcome) for arg in test.args if arg not in self.known]
            elif test.operator in (op.LT, op.EQ):
                a, b = test.args
                holds_for = test.operator.holds_for
                left = "".join(o for o in self.orderings(a, b) if (o == holds_for) == outcome)
                self.known[a, b] = left
                mirrored = zip("<=>", ">=<")
                self.known[b, a] = "".join(order for order, mirror in mirrored if mirror in left)


class ValueNumbers:
    def __init__(self, facts: AnalysisManager) -> None:
        self.facts, self.values = facts, Values()
        self._holders: dict[Value, dict[Var, None]] = {}
        #: The states at the start of each block, and on each edge that can be taken.
        self.entry: dict[str, Holdings] = {}
        self.on_edge: dict[tuple[str, str], Holdings] = {}
        #: The values of each instruction's operands.
        self.operands: dict[Instr, list[Value]] = {}
        #: The values made before each block was reached.
        self.older_than: dict[str, int] = {}
        for block in facts.blocks:
            self.older_than[block.name] = self.values.count
            if (state := self._entering(block.name)) is not None:
                self.entry[block.name] = state
                self._leave(block, self.visit(block, state.copy()))

    def visit(self, block: Block, state: Holdings) -> Holdings:
        for instr in block:
            self.operands[instr] = self.step(instr, state)
        return state

    def _entering(self, name: str) -> Holdings | None:
        flow = self.facts.flow
        if not flow.predecessors[name]:
            state = Holdings({}, {}, {})
            for var in initially_zero(self.facts):
                self.bind(var, self.values.constant(Const(0, var.type)), state)
            for var in self.facts.function.params:
                self.bind(var, self.values.fresh(var.type), state)
            return state
        loop = flow.loops.get(name) if name in flow.cycle_heads else None
        sources = loop.entries if loop else flow.predecessors[name]
        if any(flow.retreats(source, name) for source in sources):
            return Holdings({}, {}, {})  # A second way into a cycle: nothing is known of it yet.
        arriving = [self.on_edge[s, name] for s in sources if (s, name) in self.on_edge]
        if not arriving:
            return None
        state = arriving[0]
        for other in arriving[1:]:
            state = state.meet(other)
        return self.in_any_iteration(loop, state) if loop else state

    def in_any_iteration(self, loop: Loop, before: Holdings) -> Holdings:
        """At the header: what the loop cannot change."""
        state = before.copy()
        instrs = [i for member in loop.blocks for i in self.facts.function.blocks[member].body]
        for var in {instr.dest: None for instr in instrs if instr.dest}:
            self.bind(var, self.values.fresh(var.type), state)
        if state.memory:
            for instr in instrs:
                self._forget_memory(instr, None, state)
        return state

    def _leave(self, block: Block, state: Holdings) -> None:
        terminator, name, flow = block.terminator, block.name, self.facts.flow
        for target in terminator.targets:
            if (
                target in flow.cycle_heads
                and target in flow.loops
                and not flow.retreats(name, target)
            ):
                self._name_what_is_read(flow.loops[target], state)
        if not isinstance(terminator, Branch) or terminator.targets[0] == terminator.targets[1]:
            self.on_edge |= {(name, target): state for target in terminator.targets}
            return
        (test,) = self.operands[terminator]
        truth = state.truth(test)
        for outcome, target in zip((True, False), terminator.targets):
            if truth in (None, outcome):
                self.on_edge[name, target] = state.copy() if outcome else state
                self.on_edge[name, target].assume(test, outcome)

    def _name_what_is_read(self, loop: Loop, state: Holdings) -> None:
        """So that it has a value that is older than the loop."""
        for name in loop.own:
            for instr in self.facts.function.blocks[name]:
                for var in instr.reads:
                    if var not in state.variables:
                        self.bind(var, self.values.fresh(var.type), state)

    def bind(self, var: Var, value: Value, state: Holdings) -> None:
        state.variables[var] = value
        if not value.constant:
            self._holders.setdefault(value, {})[var] = None

    def holder(self, value: Value, state: Holdings) -> Expr | None:
        """A constant or variable with this value; of several, the one that has had it longest."""
        if value.constant:
            return value.constant
        for var in self._holders.get(value, ()):
            if state.variables.get(var) is value:
                return var
        return None

    def of_leaf(self, leaf: Var | Const, state: Holdings) -> Value:
        if isinstance(leaf, Const):
            return self.values.constant(leaf)
        if leaf not in state.variables:
            self.bind(leaf, self.values.fresh(leaf.type), state)
        return state.variables[leaf]

    def of_node(
        self, node: Op, args: list[Value], state: Holdings, at: Instr
    ) -> tuple[Value, bool]:
        """The value, and whether the root of `node` is sure not to trap here."""
        if node.site:
            return self.values.fresh(node.type), False
        if node.operator is op.LOAD:
            address = self.address(*args)
            if (cell := state.memory.get(address)) and cell.value.type is node.type:
                return cell.value, True
            loaded = self.values.fresh(node.type)
            state.memory[address] = Cell(loaded, sites(self.facts, node.args[0], at))
            return loaded, False
        value = self.values.apply(node.operator, *args, type=node.type)
        if node.type is BOOL and (truth := state.truth(value)) is not None:
            value = self.values.constant(TRUE if truth else FALSE)
        if not node.operator.trap:
            return value, True
        # Mostly the last operand decides whether it traps, as a divisor does.
        deciding = args if node.operator.error_on or node.operator is DISTANCE else args[-1:]
        last, key = args[-1].constant, (node.operator, *deciding)
        safe = key in state.known or bool(last and node.operator.safe_for(last.value, last.value))
        state.known[key] = True
        return value, safe

    def address(self, pointer: Value, index: Value) -> Value:
        base = self.values.opaque("null", (), pointer.type) if pointer.constant else pointer
        return self.values.plus(base, index, type=pointer.type)

    def of(self, expr: Expr, state: Holdings, at: Instr) -> Value:
        if may_skip(expr):
            state = state.copy()
        return evaluate(
            expr,
            lambda leaf: self.of_leaf(leaf, state),
            lambda node, args: self.of_node(node, args, state, at)[0],
        )

    def step(self, instr: Instr, state: Holdings) -> list[Value]:
        """Run one instruction on `state`, and return the values of its operands."""
        operands = [self.of(operand, state, instr) for operand in instr.operands]
        self.finish(instr, operands, state)
        return operands

    def finish(self, instr: Instr, operands: list[Value], state: Holdings) -> None:
        match instr:
            case Assign():
                self.bind(instr.dest, operands[0], state)
            case Store():
                address = self.address(operands[0], operands[1])
                self._forget_memory(instr, address, state)
                state.memory[address] = Cell(operands[2], sites(self.facts, instr.pointer, instr))
            case Free() | Call():
                self._forget_memory(instr, None, state)
                if instr.dest and isinstance(instr, Call):
                    self.bind(instr.dest, self.result(instr, instr.dest, operands), state)
            case Assert():
                state.assume(operands[0], True)
            case _ if instr.dest:
                self.bind(instr.dest, self.values.fresh(instr.dest.type), state)

    def result(self, call: Call, dest: Var, arguments: list[Value]) -> Value:
        """Equal arguments give an equal result if the callee touches neither heap nor output."""
        if dest.type.fields or self.facts.effects(call) & (PRINTS | LOADS | STORES | ALLOCATES):
            return self.values.fresh(dest.type)
        return self.values.opaque(f"@{call.callee}", tuple(arguments), dest.type)

    def _forget_memory(self, instr: Instr, address: Value | None, state: Holdings) -> None:
        """Drop the cells that `instr` may write. `address` is where it does, if that is known."""
        if isinstance(instr, Store | Free):
            pointer = instr.operands[0]
            written = sites(self.facts, pointer, instr)
            state.memory = {
                other: cell
                for other, cell in state.memory.items()
                if other.type is not pointer.type
                or written.isdisjoint(cell.sites)
                or (address and are_apart(address, other))
            }
        elif isinstance(instr, Call) and self.facts.effects(instr) & STORES:
            reached = reachable_by(self.facts, instr)
            memory = state.memory.items()
            state.memory = {at: cell for at, cell in memory if reached.isdisjoint(cell.sites)}


def are_apart(a: Value, b: Value) -> bool:
    """Do two addresses differ by a constant other than 0?"""
    return a.offset != b.offset and a.linear == b.linear


def may_skip(expr: Expr) -> bool:
    """Is there an operand that can trap, and that `and` or `or` may skip?"""
    if expr.type is not BOOL or not expr.can_trap:
        return False
    return any(node.operator.skips_at is not None for node in operations(expr))
