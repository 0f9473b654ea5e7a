"""`toyc check A B`"""

from __future__ import annotations

import click

from toyc.checker.two_programs import check
from toyc.checker.verdict import THOROUGH_RUNS
from toyc.cli import options
from toyc.cli.outputs import UNFINISHED, UNPROVED, exit_status
from toyc.cli.terminal import ProgressBar, deliver, deliver_json
from toyc.kernel.comparison.matching import WAYS
from toyc.views.optimizations import cost_lines, invariant_lines, reading_line


@options.new_command(
    "toyc check programs/gcd.w programs/gcd_subtract.w a=12 b=18",
    usual="--input --explain --prove --json",
)
@click.argument("a")
@click.argument("b")
@options.arguments
@options.runs(THOROUGH_RUNS)
@options.prove("Search for as long as it takes, and fail without a proof.")
@click.option(
    "--explain",
    is_flag=True,
    help="Show how the files were read, and the loop invariants of the proof.",
)
@click.option(
    "--match",
    type=options.OneOf("way to match inputs", WAYS),
    help="How the inputs and results of A are matched with those of B.",
)
@options.traps
@options.reading
@options.limits
@options.as_json
def command(
    a: str,
    b: str,
    args: tuple[str, ...],
    runs: int,
    prove: bool | None,
    explain: bool,
    match: str | None,
    traps: str,
    read: options.Loader,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Do two programs behave the same? toyc runs both on many inputs, and tries a proof."""
    with ProgressBar("checking"):
        allowed = options.check_limits(limits)
        programs = read(a, from_one_entry=False), read(b, from_one_entry=False)
        verdict = check(
            *programs, args, runs=runs, limits=allowed, prove=prove, traps=traps, match=match
        )
    if as_json:
        deliver_json(verdict.to_json() | {"dialects": [program.dialect for program in programs]})
    else:
        lines = [*map(reading_line, programs)] if explain else []
        lines += [*verdict.lines((a, b)), *verdict.proof_lines()]
        lines += invariant_lines(verdict.proof, a) if explain else []
        deliver("\n".join([*lines, *cost_lines(verdict), ""]))
    undecided = {"unknown": UNPROVED, "unfinished": UNFINISHED}
    return undecided.get(verdict.status) or exit_status(verdict, prove)
