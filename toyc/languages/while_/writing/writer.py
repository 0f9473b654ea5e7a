"""Writing While that a person wants to read, and that means the same when it is read back.

A procedure gets the globals that it shares as parameters, and declares all its other variables.
"""

from __future__ import annotations

from collections.abc import Sequence

from passes.ir.editing import remove_unreachable
from passes.ir.expressions import Var
from passes.ir.functions import Function, Module
from passes.ir.instructions import Branch, Commented
from passes.ir.types import INT, REF
from toyc.languages.lowering.kinds import stores_references
from toyc.languages.while_.writing.layout import lay_out
from toyc.languages.while_.writing.legalising import (
    branch_on_truths,
    legalise_variables,
    make_kinds_evident,
)
from toyc.languages.while_.writing.results import gather_results, join_calls, name_results
from toyc.languages.writing.statements import Line
from toyc.languages.writing.structure import structure
from toyc.languages.writing.temporaries import fold_temporaries, name_after_values

DECLARED_IN_A_LINE = 10


def written_lines(module: Module, name: str, with_tests: bool) -> list[Line]:
    """Finding the origins of tests takes time, so it is done on request."""
    module = module.copy()
    for function in module:
        remove_unreachable(function)
    marked, is_alone = stores_references(module), list(module.functions) == ["main"]
    lines: list[Line] = []
    for function in sorted(module, key=lambda function: function.name == "main"):
        if function.open_name:
            function.results = tuple(
                Var(f"result{n or ''}", t) for n, t in enumerate(function.result_types)
            )
            lines += [Line(f"{_header(function, name)} ... end;"), Line("")]
            continue
        _prepare(function, marked, is_alone)
        tests = {
            end.condition: end.origin
            for block in function.blocks.values()
            if isinstance(end := block.terminator, Branch)
            and (with_tests or isinstance(end.origin, Commented))
        }
        lines += map(Line, _head(function, name))
        lines += lay_out(structure(function), marked, function.name != "main", tests)
        lines += [] if is_alone else [Line("end;"), Line("")]
    return lines if is_alone else [*lines[:-2], Line("end")]


def _prepare(function: Function, marked: bool, is_alone: bool) -> None:
    if function.captions:
        for block in function.blocks.values():
            # The entry of a procedure and the return from a call come back with the text.
            block.body = [i for i in block.body if not function.only_holds_a_label(i)]
    legalise_variables(function, is_declaring=not is_alone)
    branch_on_truths(function)
    if function.name != "main":
        name_results(function)
    if not is_alone:
        gather_results(function)
    # Where cells hold both kinds, only its place shows the kind of a load. Elsewhere it is an
    # integer.
    fold_temporaries(function, lambda type: type is INT and not marked)
    name_after_values(function)
    make_kinds_evident(function)
    if not is_alone:
        join_calls(function)


def _header(function: Function, main_name: str) -> str:
    shown = [array for array in function.arrays if array in function.array_results]
    lists = {"val": function.params, "res": (*function.results, *shown)}
    header = [
        f"{word} {declared(names, function.arrays)}" for word, names in lists.items() if names
    ]
    # Under another name, a procedure that takes a pointer would be no program.
    is_renamed = function.name == "main" and not (function.arrays or function.array_results)
    return f"proc {main_name if is_renamed else function.name}({', '.join(header)}) is"


def _head(function: Function, main_name: str) -> list[str]:
    lines = [_header(function, main_name)]
    if function.name != "main":
        written = [var for instr in function.instructions() for var in instr.writes]
        listed = {*function.params, *function.results}
        own = [var for var in dict.fromkeys([*function.variables(), *written]) if var not in listed]
        starts = range(0, len(own), DECLARED_IN_A_LINE)
        lines += [f"  var {declared(own[at : at + DECLARED_IN_A_LINE])};" for at in starts]
    return lines


def declared(variables: Sequence[Var], arrays: Sequence[Var] = ()) -> str:
    marks = {v: "*" if v.type is REF else "" for v in variables}
    names = (f"{v}[]" if v in arrays else f"{marks[v]}{v}" for v in variables)
    return ", ".join(names)
