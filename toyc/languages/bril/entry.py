"""A Bril program that starts at a function of the user's choice."""

from __future__ import annotations

from passes.ir.expressions import Var
from passes.ir.instructions import Call, Instr, Print, Return
from passes.ir.names import NamePool
from passes.ir.program import Block, Function, Module


def starting_at(module: Module, name: str) -> Module:
    """Its `main` calls the function and prints the result. With pointers, it has no `main`."""
    if name == "main":
        return module
    module = module.renamed({"main": NamePool(set(module.functions)).like("main")})
    function = module.functions[name]
    if any(
        type.is_address for type in (*function.result_types, *(p.type for p in function.params))
    ):
        return module
    main = Function("main", module.dialect, function.params)
    fresh = NamePool({param.name for param in function.params}).like("result")
    result = Var(fresh, function.return_type) if function.return_type else None
    body: list[Instr] = [
        Call(result, name, function.params),
        *([Print([result])] if result else []),
    ]
    main.add(Block("entry", body, Return(None)))
    return Module(module.dialect, module.functions | {"main": main})
