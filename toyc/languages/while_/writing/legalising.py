"""Making a function sayable in While, so that reading it back infers the same kinds."""

from __future__ import annotations

from collections.abc import Callable

from passes.ir import operators as op
from passes.ir.expressions import (
    HIDDEN,
    NULL,
    ONE,
    TRUE,
    ZERO,
    Const,
    Expr,
    Op,
    Var,
    is_field,
    operations,
    rewrite,
    rewrite_from_top,
)
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Instr, Jump, Store
from passes.ir.names import Names
from passes.ir.printer import compares_loads, is_load
from passes.ir.types import BOOL, INT, MIN_INT, REF
from passes.solvers.union_find import UnionFind
from toyc.languages.parsing import is_word


def legalise_variables(
    function: Function, is_declaring: bool, is_a_name: Callable[[str], bool] = is_word
) -> None:
    """The object of an `&x` is called `x`, and a truth value becomes 0 or 1. In a
    file with declarations, `input` would be a read."""
    names, renaming = Names(function), {}
    flags: dict[Var, Var] = {}
    for var in function.variables():
        if var.type is BOOL:
            flags[var] = names.numbered_temporary(INT)
        elif var.type.fields:
            continue
        elif var.name.startswith(HIDDEN):
            stem = var.name.removeprefix(HIDDEN)
            is_named = stem[:1].isalpha() and is_word(stem) and is_a_name(stem)
            renaming[var] = (
                names.variable(stem, var.type) if is_named else names.numbered_temporary(var.type)
            )
        elif (
            var.name == "input"
            and is_declaring
            and var not in (*function.params, *function.results)
        ):
            renaming[var] = names.variable(var.name, var.type)
        elif var.is_cell or not (var.name.startswith("T_{") or is_a_name(var.name)):
            stem = var.name.removeprefix("&")
            renaming[var] = names.variable(stem if is_word(stem) else "v", var.type)
    if renaming:
        function.map(lambda instr: instr.renamed(renaming))
        function.params = tuple(renaming.get(var, var) for var in function.params)
    function.map(lambda instr: instr.map(lambda operand: rewrite(operand, _as_a_subtraction)))
    if flags:
        tests = {var: Op(op.NE, flag, ZERO) for var, flag in flags.items()}
        function.map(lambda instr: instr.substituted(tests))
        for instr in (instr for instr in function.instructions() if instr.dest in flags):
            assert isinstance(instr, Assign)
            as_number = Op(op.BOOL2INT, instr.value)
            function.replace({instr: [Assign(flags[instr.dest], as_number, instr.origin)]})


def _as_a_subtraction(node: Expr) -> Expr:
    match node:
        case Op(op.ADD, (left, Const(value))) if MIN_INT < value < 0:
            return Op(op.SUB, left, Const(-value))
        case Op(op.SUB, (left, Const(value))) if MIN_INT < value < 0:
            return Op(op.ADD, left, Const(-value))
    return node


def branch_on_truths(function: Function) -> None:
    """While has no `x := a < b`, so that becomes `if a < b then x := 1 else x := 0`."""
    operands = (operand for instr in function.instructions() for operand in instr.operands)
    if not any(_is_truth(node) for operand in operands for node in operations(operand)):
        return
    names = Names(function)
    for block in list(function.blocks.values()):
        instrs = [new for old in block for new in _with_truths_apart(old, names)]
        block.replace_all(instrs[-1:])
        for instr in instrs[:-1]:
            if not (isinstance(instr, Assign) and _is_truth(instr.value)):
                block.body.append(instr)
                continue
            yes, no, after = (names.block("flag") for _ in range(3))
            end, block.terminator = (
                block.terminator,
                Branch(instr.value.args[0], yes, no, instr.origin),
            )
            for name, value in ((yes, ONE), (no, ZERO)):
                function.add(Block(name, [Assign(instr.dest, value, instr.origin)], Jump(after)))
            block = function.add(Block(after, [], end))


def _is_truth(node: Expr) -> bool:
    return isinstance(node, Op) and node.operator is op.BOOL2INT


def _with_truths_apart(instr: Instr, names: Names) -> list[Instr]:
    steps: list[Instr] = []

    def taken_out(old: Op, new: Op, is_sure: bool) -> Expr:
        if not _is_truth(new) or (isinstance(instr, Assign) and old is instr.value):
            return new
        steps.append(Assign(number := names.numbered_temporary(INT), new, instr.origin))
        return number

    last = instr.map(lambda operand: rewrite_from_top(operand, lambda *_: None, taken_out))
    return [*steps, last]


def make_kinds_evident(function: Function) -> None:
    """Show which loads and variables are references. Integer loads are marked as they print."""
    names = Names(function)

    def evident_comparison(node: Expr) -> Expr:
        if compares_loads(node) and node.args[0].type is REF:
            for load in node.args[::-1]:
                node = Op(op.AND, Op(op.OR, Op(op.EQ, load, NULL), TRUE), node)
        return node

    def evident(instr: Instr) -> list[Instr]:
        if isinstance(instr, Store) and is_load(instr.value) and instr.value.type is REF:
            held = names.numbered_temporary(REF)
            store = Store(instr.pointer, instr.index, held, instr.origin)
            return [Assign(held, instr.value), store]
        return [instr.map(lambda e: rewrite(e, evident_comparison) if e.type is BOOL else e)]

    loading = [i for i in function.instructions() if any([e.loads for e in i.operands])]
    function.replace({instr: evident(instr) for instr in loading})
    if function.name == "main":  # A procedure declares its references.
        function.entry.body[:0] = [Assign(var, NULL) for var in _undeclared_references(function)]


def _is_evident(reference: Expr) -> bool:
    return isinstance(reference, Const) or (isinstance(reference, Op) and bool(reference.site))


def _undeclared_references(function: Function) -> list[Var]:
    """One of each group of references that are only ever copied, loaded and stored."""
    references = [var for var in function.variables() if var.type is REF]
    same: UnionFind[Expr] = UnionFind()
    for param in function.params:
        same.union(param, NULL)
    if references:
        for instr in function.instructions():
            nodes = [node for operand in instr.operands for node in operations(operand)]
            pairs = [node.args for node in nodes if node.operator in (op.EQ, op.NE)]
            pairs += [(node.args[0], NULL) for node in nodes if node.operator is op.LOAD]
            if isinstance(instr, Assign | Store) and not is_field(instr.value):
                pairs.append((instr.dest, instr.value) if instr.dest else (instr.operands[0], NULL))
            for pair in pairs:
                sides = [NULL if _is_evident(e) else e for e in pair]
                if pair[0].type is REF and not any(isinstance(side, Op) for side in sides):
                    same.union(*sides)
    groups = {same.find(var): var for var in reversed(references)}
    return [var for root, var in groups.items() if root is not same.find(NULL)]
