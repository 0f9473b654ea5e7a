"""`toyc check A B`"""

from __future__ import annotations

import click

from toyc.checking.equivalence import check
from toyc.checking.verdict import THOROUGH_RUNS
from toyc.cli import options
from toyc.cli.terminal import ProgressBar, deliver, deliver_json
from toyc.views.optimizations import cost_lines

_EXIT_STATUS = {"same": 0, "mismatch": 1, "unknown": 4}


@options.new_command("toyc check programs/gcd.w programs/gcd_subtract.w a=12 b=18")
@click.argument("a")
@click.argument("b")
@options.arguments
@options.runs(THOROUGH_RUNS)
@options.reading
@options.limits
@options.as_json
def command(
    a: str,
    b: str,
    args: tuple[str, ...],
    runs: int,
    read: options.Loader,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Do two programs behave the same? Runs both on the ARGs and on seeded inputs."""
    with ProgressBar("checking"):
        verdict = check(read(a), read(b), args, runs=runs, limits=options.check_limits(limits))
    if as_json:
        deliver_json(verdict.to_json())
    else:
        deliver("\n".join([*verdict.lines((a, b)), *cost_lines(verdict), ""]))
    return _EXIT_STATUS[verdict.status]
