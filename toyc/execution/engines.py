"""Which engine runs a program: the JIT compiler, or the interpreter where LLVM is missing."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from passes.ir.functions import Module
from toyc.execution.arguments import Arguments, bind, with_stream
from toyc.execution.engine import Engine
from toyc.execution.outcome import Outcome
from toyc.languages.program import Program
from toyc.support.errors import unknown, usage_error
from toyc.support.limits import INTERPRETER_FUEL, Limits

ENGINES = {"jit": Limits(), "interp": Limits(fuel=INTERPRETER_FUEL)}


@cache
def best_engine() -> type[Engine]:
    try:
        from toyc.execution.jit import Compiled
    except (ImportError, OSError):  # llvmlite raises the second if its library does not load.
        from toyc.execution.interpreted import Interpreted

        return Interpreted
    return Compiled


def prepared(module: Module, logs: bool = False) -> Engine:
    return best_engine()(module, logs)


def run(
    program: Program,
    args: Arguments | None = None,
    *,
    engine: str = "jit",
    limits: Limits | None = None,
    input: Iterable[int] | None = None,
) -> Outcome:
    """Execute a program. A trap or a limit is an outcome, not an error."""
    if engine not in ENGINES:
        raise usage_error(unknown("engine", engine, ENGINES))
    engine = best_engine().name if engine == "jit" else engine
    inputs = bind(program, with_stream(args, input))
    limits = limits or ENGINES[engine]
    program = program.runnable()
    if engine == "interp":
        from toyc.execution.interpreter import interpret

        return interpret(program.module, inputs, limits)
    with prepared(program.module) as compiled:
        return compiled.run(inputs, limits)
