"""What a test implies, wherever it has been passed.

A later test that follows from earlier ones is decided, and so is one side of an `and` or `or` that
follows from the other. After `x = 3` or `x = y`, what then has a constant value is that constant.
"""

from __future__ import annotations

from passes.analyses.values.orders import Orders
from passes.analyses.values.value_numbers import Holdings, ValueNumbers
from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var, operations, rewrite, substitute
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Instr
from passes.ir.types import BOOL
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import apply_changes
from passes.transforms.witness import Witness

LARGEST_TEST = 16


@transform("implications", REGION, witness=Witness.IMPLICATIONS)
def use_implications(function: Function, context: Context) -> None:
    """Decide the tests that follow from earlier ones, and propagate what a test has made equal."""
    if not any(isinstance(block.terminator, Branch) for block in function.blocks.values()):
        context.decline(None, "there is no test")
        return
    context.decline(None, "no test can be reached")
    numbers = context.get(ValueNumbers)
    changes = dict[Instr, Instr]()
    for name, entry in numbers.entry.items():
        block = function.blocks[name]
        test = block.terminator
        if isinstance(test, Branch) and not test.condition.can_trap:
            if (truth := Orders(entry).truth(numbers.operands[test][0])) is not None:
                changes[test] = test.rebuilt(None, [Const(truth, BOOL)])
            elif isinstance(test.condition, Op) and test.condition.operator.absorbing is not None:
                changes[test] = _without_what_follows(block, numbers)
        if isinstance(test, Branch):
            why = "may trap" if test.condition.can_trap else "follows from no earlier test"
            context.decline(test, "`{0}` {1}", test, why)
        if "=" in entry.known.values():
            changes |= _with_equalities(block, numbers, entry.copy())
    apply_changes(context, changes, "that follows from the tests on the way")


def _with_equalities(block: Block, numbers: ValueNumbers, state: Holdings) -> dict[Instr, Instr]:
    orders = Orders(state)
    changes = dict[Instr, Instr]()

    def one_of_its_equals(var: Var) -> Expr:
        return numbers.holder(orders.representative(numbers.of_leaf(var, state)), state) or var

    def multiplies_products(expr: Expr) -> bool:
        """The proof multiplies them out, and then no longer finds the product that was tested."""
        factors = [arg for node in operations(expr) if node.operator is op.MUL for arg in node.args]
        products = [numbers.of(factor, state, block.terminator) for factor in factors]
        is_tested = (v.operator is op.MUL and orders.representative(v) is not v for v in products)
        return not any(value.constant for value in products) and any(is_tested)

    for instr in block.body:
        if isinstance(instr, Assign) and instr.value.size and not instr.value.can_trap:
            equal = substitute(instr.value, {var: one_of_its_equals(var) for var in instr.reads})
            is_new = equal is not instr.value and not multiplies_products(instr.value)
            if is_new and (value := numbers.of(equal, state, instr).constant):
                changes[instr] = instr.rebuilt(instr.dest, [value])
        numbers.step(instr, state)
    return changes


def _without_what_follows(block: Block, numbers: ValueNumbers) -> Instr:
    test, state = block.terminator, numbers.entry[block.name].copy()
    for instr in block.body:
        numbers.step(instr, state)

    def simplified(node: Expr) -> Expr:
        if not (isinstance(node, Op) and node.operator in op.DUAL):
            return node
        goes_on = bool(node.operator.identity)
        for kept, other in (node.args, node.args[::-1]):
            assuming = state.copy()
            assuming.assume(numbers.of(kept, state, test), goes_on)
            truth = Orders(assuming).truth(numbers.of(other, state, test))
            if truth is not None:
                return kept if truth == goes_on else Const(truth, BOOL)
        return node

    return test.map(lambda e: rewrite(e, simplified) if e.size <= LARGEST_TEST else e)
