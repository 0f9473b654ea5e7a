"""The functions of a program as a course would analyse them."""

from __future__ import annotations

from passes.analyses.calls.effects import call_graph
from passes.ir.expressions import HIDDEN, MEMORY, Expr, Op, Var
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import Branch, Exit
from passes.ir.operators import DUAL
from passes.ir.types import REF
from toyc.languages.program import Program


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


def split_short_circuits(function: Function) -> None:
    """In C, `a && b` jumps after a. So as basic blocks, the test at label 1 is 1.1 and then 1.2."""
    blocks = list(function.blocks.values())
    function.blocks = {}
    for block in blocks:
        function.add(block)
        test = block.terminator
        if isinstance(test, Branch) and test.label and len(parts := _parts(test.condition)) > 1:
            names = [block.name, *(f"{block.name}.{n}" for n in range(1, len(parts)))]
            for n, (condition, *ways) in enumerate(parts):
                yes, no = (
                    test.targets[not way] if isinstance(way, bool) else names[way] for way in ways
                )
                part = Branch(
                    condition, yes, no, test.origin._replace(label=f"{test.label}.{n + 1}")
                )
                function.blocks[names[n]] = Block(names[n], [] if n else block.body, part)


def _parts(
    test: Expr, yes: int = True, no: int = False, first: int = 0
) -> list[tuple[Expr, int, int]]:
    """Each comparison, and where its two ways lead: to a part by its number, or to an outcome."""
    if not (isinstance(test, Op) and test.operator in DUAL and test.size < 50):
        return [(test, yes, no)]
    second = first + len(_parts(test.args[0]))
    ways = (second, no) if test.operator.identity else (yes, second)
    return _parts(test.args[0], *ways, first) + _parts(test.args[1], yes, no, second)
