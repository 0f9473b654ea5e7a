"""The options that say how a course sets an analysis up, which `analyze` and `grade` share."""

from __future__ import annotations

from typing import Any

import click

from toyc.analyzer.settings import DEFINED, INTEGERS, UNITS
from toyc.cli import options


def _conventions(
    context: str | None,
    bits: bool,
    mop: bool,
    by: str | None,
    integers: str | None,
    widening_delay: int,
    thresholds: bool,
    all_branches: bool,
    defined: str,
    pruned: bool,
    registers: int | None,
    narrowing: bool,
    of: str | None,
) -> dict[str, Any]:
    return dict(locals())


conventions = options.bundle(
    "conventions",
    _conventions,
    click.option(
        "--context",
        metavar="call-string:K|functional|all",
        help="Analyse across calls, telling them apart in this way.",
    ),
    click.option("--bits", is_flag=True, help="Write sets as bit vectors."),
    click.option(
        "--mop",
        is_flag=True,
        help="Also show the meet over all paths, for a program without loops.",
    ),
    click.option(
        "--by",
        type=options.OneOf("unit", UNITS),
        help="Give the facts by label or by basic block, or interference by web.",
    ),
    click.option(
        "--integers",
        type=options.OneOf("kind of integers", INTEGERS),
        help="Unbounded as in the books (the default but for Bril), or wrapping as in a run.",
    ),
    options.number("--widening-delay", 0, 0, "How often a value may grow before it is widened."),
    click.option(
        "--thresholds", is_flag=True, help="Widen an interval to the next constant of the program."
    ),
    click.option(
        "--all-branches",
        is_flag=True,
        help="Take both ways of every test, and learn nothing from it.",
    ),
    click.option(
        "--defined",
        type=options.OneOf("choice of defined variables", DEFINED),
        default=DEFINED[0],
        help="For rd: the variables that get (x,?).",
    ),
    click.option("--pruned", is_flag=True, help="For ssa: no φ-function for a dead variable."),
    click.option(
        "--registers",
        type=click.IntRange(1),
        metavar="K",
        help="For interference: use only K colours, and name the spills.",
    ),
    click.option(
        "--narrowing/--no-narrowing", default=True, help="After widening, win bounds back."
    ),
    click.option("--of", metavar="X@LABEL", help="For slice: the value that it is to keep."),
)
