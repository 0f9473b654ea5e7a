"""Global value numbering (GVN), with algebraic simplification and load forwarding.

What has a value that a constant or a variable already holds is replaced by that, provided that it
cannot trap. What can be had in one step from values at hand is computed so, if that lets an
operand die. An assignment or a store that changes nothing goes, and a known test is decided.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from passes.analyses.values.symbolic import Value
from passes.analyses.values.value_numbers import Holdings, ValueNumbers, may_skip
from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, substitute
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Call, Instr, Store
from passes.ir.types import BOOL, INT, MIN_INT, wrap
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import apply_changes, without_constant_tests
from passes.transforms.witness import Witness


@transform("value-numbering", REGION, witness=Witness.DEFINITIONS)
def number_values(function: Function, context: Context) -> None:
    """Simplify by algebra, reuse equal values, and forward stored values to loads."""
    context.decline(None, "there is no operation")
    simplifier = _Simplifier(context)
    for instr in simplifier.idle:
        context.remark(instr, "removed `{0}`", "that value is already there", instr, old=[instr])
    function.replace(dict.fromkeys(simplifier.idle, ()))
    decided = "the values of its operands, or an earlier test, decide it"
    apply_changes(context, simplifier.changes, "both have the same value here", decided)


class _Result(NamedTuple):
    expr: Expr
    value: Value
    #: Is `expr` sure not to trap?
    safe: bool


class _Simplifier(ValueNumbers):
    def __init__(self, context: Context) -> None:
        self.changes: dict[Instr, Instr] = {}
        self.idle: list[Instr] = []
        self._context = context
        instrs = context.function.instructions()
        self._reads = Counter([var for instr in instrs for var in instr.reads])
        self._writes = Counter([instr.dest for instr in instrs])
        super().__init__(context)

    def visit(self, block: Block, state: Holdings) -> Holdings:
        for instr in block:
            results = [self._simplified(operand, state, instr) for operand in instr.operands]
            values = self.operands[instr] = [result.value for result in results]
            if self._is_idle(instr, values, state) and all([result.safe for result in results]):
                self.idle.append(instr)
                continue
            operands = tuple([result.expr for result in results])
            new = instr if operands == instr.operands else instr.rebuilt(instr.dest, operands)
            if isinstance(new, Call | Branch):
                new = self._by_held_value(new, values, state)
            if new is not instr or (results and isinstance(operands[0], Const)):
                self.changes[instr] = new
            elif self._context.log.explain and (computed := [r for r in results if r.expr.size]):
                is_held = self.holder(computed[0].value, state)
                fact = "{0} may trap" if is_held else "no variable or constant has the value of {0}"
                self._context.decline(instr, fact, computed[0].expr)
            self.finish(instr, values, state)
        return state

    def _is_idle(self, instr: Instr, values: list[Value], state: Holdings) -> bool:
        if isinstance(instr, Store):
            cell = state.memory.get(self.address(values[0], values[1]))
            return cell is not None and cell.value is values[2]
        return isinstance(instr, Assign) and state.variables.get(instr.dest) is values[0]

    def _by_held_value(self, instr: Call | Branch, values: list[Value], state: Holdings) -> Instr:
        """A call that has been made before; a branch on `not t` where a variable holds t."""
        if isinstance(instr, Call):
            if any(e.can_trap for e in instr.operands) or (instr.dest and instr.dest.type.fields):
                return instr
            held = instr.dest and self.holder(self.result(instr, instr.dest, values), state)
            return Assign(instr.dest, held, instr.origin) if instr.dest and held else instr
        if isinstance(instr.condition, Var) and values[0].operator is op.NOT:
            held = self.holder(values[0].args[0], state)
            return Branch(held, instr.targets[1], instr.targets[0], instr.origin) if held else instr
        return instr

    def _simplified(self, expr: Expr, state: Holdings, at: Instr) -> _Result:
        def of_leaf(leaf: Var | Const) -> _Result:
            value = self.of_leaf(leaf, state)
            if value.type is BOOL and (truth := state.truth(value)) is not None:
                value = self.values.constant(Const(truth, BOOL))
            return _Result(self.holder(value, state) or leaf, value, True)

        def of_node(node: Op, args: list[_Result]) -> _Result:
            value, safe = self.of_node(node, [arg.value for arg in args], state, at)
            safe = safe and args[0].safe and args[-1].safe
            if safe and (held := self.holder(value, state)):
                return _Result(held, value, True)
            for kept, other in ((args[0], args[-1]), (args[-1], args[0])):
                if kept.value is value and other.safe and not node.traps_itself:
                    return kept  # As in x + 0.
            rebuilt = node.with_args([arg.expr for arg in args])
            if safe and (self._may_die(rebuilt.args[0]) or self._may_die(rebuilt.args[-1])):
                shorter = self._in_one_step(value, state)
                if shorter and {*shorter.args} != {*rebuilt.args}:
                    return _Result(shorter, value, True)
            return _Result(without_constant_tests(rebuilt), value, safe)

        if may_skip(expr):
            # An operand that is skipped shows nothing about the traps of those after it.
            held = {var: of_leaf(var).expr for var in expr.variables}
            return _Result(substitute(expr, held), self.of(expr, state, at), False)
        return evaluate(expr, of_leaf, of_node)

    def _may_die(self, operand: Expr) -> bool:
        """Would its computation go if this use did?"""
        if isinstance(operand, Var):
            return self._reads[operand] <= self._writes[operand]
        return isinstance(operand, Op)

    def _in_one_step(self, value: Value, state: Holdings) -> Op | None:
        for operator, a, b in self._ways(value):
            if (left := self.holder(a, state)) and (right := self.holder(b, state)):
                return Op(operator, left, right)
        return None

    def _ways(self, value: Value) -> list[tuple[op.Operator, Value, Value]]:
        """Single operations on other values that give this one."""
        if value.is_sum:
            return self._sums(value)
        if value.operator is op.DIV and value.args[1].constant and value.args[1].offset:
            return [(op.DIV, value.args[0], value.args[1])]
        negated = value.operator is op.NOT
        test = value.args[0] if negated else value
        if test.operator is op.LT:
            return [(op.GE if negated else op.LT, test.args[0], test.args[1])]
        can_say = not negated or self.facts.function.dialect.structured
        if test.operator is op.EQ and test.args[0].type is INT and can_say:
            difference = self.values.plus(test.args[0], test.args[1], -1)
            equal = op.NE if negated else op.EQ
            match sorted(difference.linear.items(), key=lambda term: term[1]), difference.offset:
                case [(a, -1), (b, 1)], offset:
                    gap, plus = self.values.integer(offset), self.values.plus
                    return [(equal, plus(b, gap), a), (equal, b, plus(a, gap, -1))]
                case [(a, 1 | -1 as sign)], offset:
                    return [(equal, a, self.values.integer(-sign * offset))]
        return []

    def _sums(self, value: Value) -> list[tuple[op.Operator, Value, Value]]:
        integer, offset = self.values.integer, value.offset
        plus = op.ADD if value.type is INT else op.PTRADD
        terms = sorted(value.terms.items(), key=lambda term: (term[0].type is INT, -term[1]))
        match terms, offset:
            case [(a, -1)], _:
                return [(op.SUB, integer(offset), a)]
            case [(a, factor)], 0:
                return [(op.MUL, a, integer(factor))]
            case [(a, 1), (b, 1)], 0:
                return [(plus, a, b)]
            case [(a, 1), (b, -1)], 0 if value.type is INT:
                return [(op.SUB, a, b)]
            case _, 0:
                return []
        rest = self.values.sum(value.terms, 0, value.type)
        if plus is op.ADD and MIN_INT < offset < 0:
            return [(op.SUB, rest, integer(wrap(-offset)))]
        return [(plus, rest, integer(offset))]
