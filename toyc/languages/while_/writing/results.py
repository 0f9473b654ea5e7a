"""Results as While has them: a procedure leaves them in variables, which its call names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from passes.ir.editing import assign_together, unbundle
from passes.ir.expressions import Const, Expr, Var, is_field
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Call, Exit, Instr, Return
from passes.ir.names import Names
from passes.ir.types import INT, Type


def name_results(function: Function) -> None:
    """Each `return` becomes assignments to the `res` parameters."""
    ends = [b for b in function.blocks.values() if isinstance(b.terminator, Return)]
    names = Names(function)
    present = set(function.variables())
    types, results = function.result_types, list[Var]()
    hints = function.interface.results if function.interface else ()
    hints = hints if len(hints) == len(types) else ("result",) * len(types)
    for position, (hint, type) in enumerate(zip(hints, types)):
        values = [block.terminator.operands[position] for block in ends]
        usual = [value for value, _ in Counter(values).most_common(1)]
        named = [v for v in (*usual, Var(hint, type)) if isinstance(v, Var) and v in present]
        usable = [var for var in named if not var.is_temporary and var not in results]
        results.append(usable[0] if usable else names.variable(hint.replace("T_", "t"), type))
    for block in ends:
        end = block.terminator
        values_of = {var: e for var, e in zip(results, end.operands) if var is not e}
        if _can_go_in_order(values_of):
            block.body += [Assign(var, value, end.origin) for var, value in values_of.items()]
        else:
            block.body += assign_together(names, values_of, end.origin)
        block.terminator = Exit(results)
    function.results = tuple(results)


def _can_go_in_order(values: dict[Var, Expr]) -> bool:
    assigned: set[Var] = set()
    for var, value in values.items():
        if not assigned.isdisjoint(value.variables):
            return False
        assigned.add(var)
    return True


def gather_results(function: Function) -> None:
    """Afterwards the results of a call are read only by the copies right after it."""
    gathered: set[Instr] = set()
    for block in function.blocks.values():
        for position, instr in enumerate(block.body):
            if isinstance(instr, Call):
                gathered.update(_copies_after(block.body, position))
    others = [instr for instr in function.instructions() if instr not in gathered]
    strays = {var: None for instr in others for var in instr.reads if var.type.fields}
    if strays:
        names = Names(function)
        for bundle in strays:
            unbundle(function, names, bundle)


def _copies_after(body: Sequence[Instr], position: int) -> list[Assign]:
    """Each copies another result to another variable."""
    copies: list[Assign] = []
    seen: set[Expr] = set()
    for at in range(position + 1, len(body)):
        instr = body[at]
        if not (isinstance(instr, Assign) and is_field(instr.value)):
            break
        if instr.reads != body[position].writes or not seen.isdisjoint((instr.dest, instr.value)):
            break
        seen |= {instr.dest, instr.value}
        copies.append(instr)
    return copies


class WrittenCall(Call):
    """It is only ever printed."""

    __slots__ = ("places",)
    details = ("callee", "places")
    places: tuple[Var, ...]

    @property
    def writes(self) -> tuple[Var, ...]:
        return self.places


def join_calls(function: Function) -> None:
    """Make one statement of each call and its copies."""
    unused: dict[Type, Var] = {}
    replacements: dict[Instr, list[Instr]] = {}
    for block in function.blocks.values():
        for position, instr in enumerate(block.body):
            if not isinstance(instr, Call):
                continue
            places: dict[Expr, Var] = {}
            for copy in _copies_after(block.body, position):
                places[copy.value.args[1]], replacements[copy] = copy.dest, []
            fields = instr.dest.type.fields if instr.dest else ()
            for type in (t for n, t in enumerate(fields) if Const(n) not in places):
                if type not in unused:
                    stem = "unused" if type is INT else "unused_reference"
                    unused[type] = Names(function).variable(stem, type)
            call = WrittenCall(None, instr.callee, instr.operands, instr.origin)
            call.places = tuple(places.get(Const(n)) or unused[t] for n, t in enumerate(fields))
            call.places = call.places or instr.writes
            replacements[instr] = [call]
    function.replace(replacements)
