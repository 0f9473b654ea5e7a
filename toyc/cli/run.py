"""`toyc run FILE`"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from toyc.cli import options
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.execution import stream
from toyc.execution.arguments import bind
from toyc.execution.byte_offsets import COUNTS_CELLS, is_indexed_by_bytes
from toyc.execution.engines import ENGINES, run
from toyc.execution.outcome import Outcome, Stop
from toyc.languages.program import Program
from toyc.optimizer.optimization import optimize
from toyc.support.errors import plural, usage_error
from toyc.support.files import read_source
from toyc.support.limits import Limits

if TYPE_CHECKING:
    from toyc.analyzer.against_runs.trace import StateAtLabel

_EXIT_STATUS = {"ok": 0, "trap": 3, "limit": 4}


@options.new_command(
    "toyc run programs/gcd.w 12 18",
    "toyc run -O --count programs/sieve.w n=1000",
    usual="--input --count --trace -O --json",
)
@click.argument("file")
@options.arguments
@click.option(
    "--engine", type=options.OneOf("engine", ENGINES), default="jit", help="What runs it."
)
@click.option("--count", is_flag=True, help="Say how many instructions and operations ran.")
@click.option("--trace", is_flag=True, help="First print the state on entry to each label.")
@click.option("--as-verified", is_flag=True, help="Read the file as `toyc verify` does.")
@options.pipeline
@options.reading
@options.limits
@options.as_json
def command(
    file: str,
    args: tuple[str, ...],
    engine: str,
    count: bool,
    trace: bool,
    as_verified: bool,
    choice: options.Choice,
    read: options.Loader,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Execute a program: print its output, then `name = value` for each result.

    A program in C reads what is piped to it, unless --input is given.
    It is optimised first, without a check, only if a level or passes are named.
    """
    options.warn_of_idle_plugins(choice.pipeline.plugins, choice.pipeline.names)
    with ProgressBar("running"):
        program = source = read(file, is_to_verify=as_verified)
        if program.is_c and file != "-" and stream.OPTION not in args:
            args += _piped_input(program)
        if as_verified and (choice.is_explicit or trace or count):
            raise usage_error("--as-verified takes no passes, no --trace and no --count")
        if choice.is_explicit:
            program = optimize(program, choice.pipeline, check=False).program
        allowed = ENGINES[engine]._replace(**limits)
        if as_verified:
            from toyc.verifier.annotated_runs import run_as_verified

            outcome = run_as_verified(program, args, engine, allowed)
        else:
            outcome = run(program, args, engine=engine, limits=allowed)
        traced = _trace(program, args, allowed) if trace else []
    if as_json:
        states = {"trace": [state._asdict() for state in traced]} if trace else {}
        deliver_json(outcome.to_json() | {"dialect": source.dialect} | states)
    else:
        deliver("".join(f"{state}\n" for state in traced))
        deliver(outcome.text())
    say(*_notes_on(outcome, program))
    if count:
        say(f"instructions: {outcome.instructions:,}", f"operations: {outcome.operations:,}")
    return _EXIT_STATUS[outcome.status]


def _notes_on(outcome: Outcome, program: Program) -> Iterator[str]:
    if outcome.stop:
        yield program.source.message(outcome.status, outcome.message, *outcome.origin[1:])
    may_count_bytes = outcome.stop is Stop.RANGE and not program.is_bril
    if may_count_bytes and is_indexed_by_bytes(program.module, outcome.origin):
        yield f"toyc: note: {COUNTS_CELLS}"
    if outcome.reads_past_the_end:
        reads = plural(outcome.reads_past_the_end, "read")
        yield f"toyc: note: {reads} past the end of the input gave 0; --input 3,4,5 gives numbers"


def _piped_input(program: Program) -> tuple[str, ...]:
    """As arguments: the numbers that are piped to a program which reads."""
    if not stream.places_for(program.module) or not sys.stdin or sys.stdin.isatty():
        return ()
    piped = read_source("-")
    # To `%i` a leading 0 means an octal number.
    number = r"[-+]?(0|[1-9][0-9]*)" if re.search(r"%[hlzjt]*i", str(program)) else r"[-+]?[0-9]+"
    for line, text in enumerate(piped.text.splitlines(), start=1):
        for word in re.finditer(r"\S+", text):
            if not re.fullmatch(number, word[0]):
                message = "toyc's input is decimal integers with blanks between them"
                raise piped.error(message, line, word.start() + 1)
    return (stream.OPTION, piped.text) if piped.text.strip() else ()


def _trace(program: Program, args: Sequence[str], limits: Limits) -> list[StateAtLabel]:
    from toyc.analyzer.against_runs.trace import states

    runnable = program.runnable()
    found, is_whole = states(runnable, bind(runnable, args), limits)
    if not is_whole:
        say(f"toyc: note: the trace stops after {plural(len(found), 'label')}; the run goes on")
    return found
