"""Do two programs behave the same?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from passes.ir.expressions import Var
from passes.ir.program import Module
from toyc.checking.testing.trial import Reference
from toyc.checking.verdict import THOROUGH_RUNS, Verdict
from toyc.errors import usage_error
from toyc.execution.arguments import Arguments, bind, parameters
from toyc.limits import CHECK_LIMITS, Limits
from toyc.program import Program


def check(
    a: Program,
    b: Program,
    args: Arguments | None = None,
    *,
    runs: int = THOROUGH_RUNS,
    limits: Limits = CHECK_LIMITS,
) -> Verdict:
    """Compare two programs on `args` and on seeded inputs, `runs` in all."""
    params = parameters(a)
    if a.language == b.language == "while":
        params = tuple(dict.fromkeys([*params, *parameters(b)]))
        a, b = _also_taking(a, params), _also_taking(b, params)
    elif [param.type for param in params] != [param.type for param in parameters(b)]:
        raise usage_error(f"{a.source.name} and {b.source.name} take different inputs")
    given = bind(a, args, params) if args or a.default_args else None
    with Reference(a, limits, params) as reference:
        return reference.compare(b, given, runs)


def _also_taking(program: Program, params: Sequence[Var]) -> Program:
    """A program with no header takes a value for any of its variables."""
    if program.names_inputs:
        return program
    main = replace(program.module.main, params=tuple(params))
    mentioned = {var.name: var for var in program.module.main.variables()}
    main.params = tuple(param for param in params if mentioned.get(param.name) is param)
    return program.with_module(Module(main.dialect, {"main": main}))
