"""Running a program on the engine of the user's choice."""

from __future__ import annotations

from collections.abc import Iterable

from toyc.errors import unknown, usage_error
from toyc.execution.arguments import Arguments, bind, with_stream
from toyc.execution.outcome import Outcome
from toyc.limits import INTERPRETER_FUEL, Limits
from toyc.program import Program

ENGINES = {"jit": Limits(), "interp": Limits(fuel=INTERPRETER_FUEL)}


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
    inputs, limits = bind(program, with_stream(args, input)), limits or ENGINES[engine]
    program = program.runnable()
    if engine == "interp":
        from toyc.execution.interpreter import interpret

        return interpret(program.module, inputs, limits)
    from toyc.execution.jit import Compiled

    with Compiled(program.module) as compiled:
        return compiled.run(inputs, limits)
