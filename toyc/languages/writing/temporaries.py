"""Temporaries, for the reader: one that is used once goes back into its expression, and the others
are named after what they hold."""

from __future__ import annotations

from collections.abc import Callable

from passes.analyses.book.variants.available_copies import as_copy
from passes.analyses.book.variants.liveness import crossing_blocks, used_once_in
from passes.ir import operators as op
from passes.ir.expressions import Expr, Op, Var, is_field, operations, substitute
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Call, Free, Instr, Print, Read, Store
from passes.ir.names import Names
from passes.ir.printer import compares_loads
from passes.ir.types import BOOL, Type

#: In operators. A longer expression reads better in parts.
LONGEST = 24


#: Is a load of this type read back as such, wherever it stands?
IsEvident = Callable[[Type], bool]


def fold_temporaries(function: Function, is_evident: IsEvident) -> None:
    pinned, crossing = {*function.params, *function.results}, crossing_blocks(function)
    for block in function.blocks.values():
        _prefer_named_copies(block)
        temporaries = [i for i in block.body if i.dest and i.dest.is_temporary]
        if temporaries := [instr for instr in temporaries if instr.dest not in pinned]:
            used_once = used_once_in(block, crossing.__contains__)
            _fold(block, used_once.intersection(temporaries), is_evident)


def _prefer_named_copies(block: Block) -> None:
    """After `x := T`, read x for T."""
    named: dict[Var, Var] = {}
    instrs = []
    for instr in block:
        instrs.append(instr := instr.substituted(named))
        if named and instr.dest:
            named = {t: x for t, x in named.items() if instr.dest not in (t, x)}
        if (copy := as_copy(instr)) and copy[1].is_temporary and not copy[0].is_temporary:
            named = dict([*named.items(), (copy[1], copy[0])][-LONGEST:])
    block.replace_all(instrs)


def _fold(block: Block, foldable: set[Instr], is_evident: IsEvident) -> None:
    done: list[Instr | None] = []
    #: The temporaries whose value could still be computed here, and where they stand in `done`.
    waiting: dict[Var, tuple[int, Expr]] = {}
    previous = None
    for original in block:
        instr = original
        last = done[-1] if done else None
        if isinstance(last, Call | Read) and previous in foldable and _copies(instr, last.dest):
            done[-1], instr = None, last.rebuilt(instr.dest, last.operands)
        previous = original
        if waiting:
            for var in instr.reads:
                if var in waiting and _fits(waiting[var][1], var, instr, is_evident):
                    position, value = waiting.pop(var)
                    done[position], instr = None, instr.substituted({var: value})
        for var, (_, value) in list(waiting.items()):
            if var in instr.reads or not _outlasts(var, value, instr):
                del waiting[var]
        if original in foldable and isinstance(instr, Assign) and not is_field(instr.value):
            value = instr.value
            if not value.allocates and value.size < LONGEST and len(waiting) < LONGEST:
                waiting[instr.dest] = len(done), value
        done.append(instr)
    block.replace_all([instr for instr in done if instr])


def _copies(instr: Instr, source: Var | None) -> bool:
    return isinstance(instr, Assign) and instr.value is source


def _outlasts(var: Var, value: Expr, instr: Instr) -> bool:
    """Would `value` still give the same, and trap no later than it can be seen, after `instr`?"""
    if instr.dest is var or instr.dest in value.variables:
        return False
    if isinstance(instr, Store | Free):
        return not value.loads
    return not (value.can_trap and isinstance(instr, Print | Read | Call))


def _fits(value: Expr, var: Var, instr: Instr, is_evident: IsEvident) -> bool:
    """Would `value` in the place of `var` be read back with the same meaning?"""
    if not value.can_trap:
        return True
    is_load = isinstance(value, Op) and value.operator is op.LOAD
    needs_context = is_load and not is_evident(value.type)
    if isinstance(instr, Store):
        return not (needs_context and instr.value is var)  # `q[0] := p[0]` moves either kind.
    for node in (node for test in instr.operands if test.type is BOOL for node in operations(test)):
        if node.operator in op.DUAL and var in node.args[1].variables:
            return False  # It would be skipped.
        if needs_context and var in node.args and compares_loads(substitute(node, {var: value})):
            return False
    return True


def name_after_values(function: Function) -> None:
    pinned = {*function.params, *function.results}
    values: dict[Var, set[Expr]] = {}
    for instr in function.instructions():
        if (var := instr.dest) and var.is_temporary and not (var in pinned or var.type.fields):
            is_plain = isinstance(instr, Assign) and not is_field(instr.value)
            values.setdefault(var, set()).add(instr.operands[0] if is_plain else var)
    if not values:
        return
    names = Names(function)
    names.release(values)
    renaming: dict[Var, Var] = {}
    for var, (value, *others) in values.items():
        if others or not value.size or var in value.variables:
            renaming[var] = names.numbered_temporary(var.type)
        else:
            renaming[var] = names.temporary(substitute(value, renaming))
    function.map(lambda instr: instr.renamed(renaming))
