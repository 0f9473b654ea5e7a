"""The functions of a program as a course would analyse them."""

from __future__ import annotations

from passes.analyses.interprocedural.effects import call_graph
from passes.ir.expressions import HIDDEN, MEMORY, Var
from passes.ir.instructions import Exit
from passes.ir.program import Function, Module
from passes.ir.types import REF
from toyc.program import Program


def as_in_the_book(program: Program) -> Module:
    return Module(program.module.dialect, {f.name: _plain(f, program) for f in program.module})


def _plain(function: Function, program: Program) -> Function:
    """Nothing is live at the end unless the program says so, and `return e` assigns nothing."""
    function = function.copy()
    returned = program.outline.returned.get(function.name)
    if not program.names_results or (
        returned and not program.outline.lists_results and program.live_out is None
    ):
        function.map(lambda instr: Exit(()) if isinstance(instr, Exit) else instr)
    if returned:
        hidden = {returned: Var(HIDDEN + returned.name, returned.type)}
        function.map(lambda instr: instr.renamed(hidden))
        function.results = tuple(var for var in function.results if var is not returned)
    return function


def written_in(program: Program, module: Module) -> list[Function]:
    """Without the stand-ins for open functions, and the `main` that only calls a listing's
    entry."""
    functions = [function for function in module if not function.open_name]
    if any(f.labels_instructions for f in functions) and len(functions) > 1:
        return [f for f in functions if f.name != "main" or any(i.label for i in f.instructions())]
    return functions


def has_calls(program: Program, module: Module) -> bool:
    """Is there anything to analyse across calls, and is all of it there?"""
    is_whole = len(written_in(program, module)) == len(module.functions)
    return is_whole and any(call_graph(module).values())


def memory_of(program: Program) -> Var | None:
    """The `M` of `M[e]`, if the program is given one."""
    main = program.module.functions.get("main")
    return next(
        (var for var in (main.params if main else ()) if var.name == MEMORY and var.type is REF),
        None,
    )
