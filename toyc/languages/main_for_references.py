"""A main program for a function that takes references, so that it can be run."""

from __future__ import annotations

from passes.ir.expressions import HIDDEN, Var, field
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import Assign, Call, Exit, Instr
from passes.ir.types import REF


def with_driver(module: Module, name: str, like: Function) -> Module:
    """`main` calls the function `name`. Its inputs and results have the names that `like` has."""
    function = module.functions[name]
    signatures = [([p.type for p in f.params], f.result_types) for f in (function, like)]
    if not like.interface or module.dialect.has_pointers:
        return module
    if REF in like.result_types or signatures[0] != signatures[1]:
        return module
    results = tuple(map(Var, like.interface.results))
    given = Var(HIDDEN, function.return_type) if function.return_type else None
    body: list[Instr] = [Call(given, name, like.params)]
    for position, result in enumerate(results):
        assert given
        body.append(Assign(result, field(given, position) if results[1:] else given))
    main = Function("main", module.dialect, like.params, results=results)
    main.array_results = tuple(param for param in like.params if param.type is REF)
    main.add(Block("entry", body, Exit(results)))
    return Module(module.dialect, module.functions | {"main": main})
