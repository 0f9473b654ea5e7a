"""`toyc verify FILE`"""

from __future__ import annotations

from functools import partial

import click

from passes.analyses.values.domains.value_analysis import ValueAnalysis
from toyc.analyzer.catalogue import ANALYSES
from toyc.analyzer.settings import INTEGERS
from toyc.cli import options
from toyc.cli.terminal import ProgressBar, deliver, deliver_json
from toyc.support.formats.tables import Table, printable, render
from toyc.support.plugin_files import analyses_of
from toyc.verifier import verify
from toyc.verifier.verification import FAILS, HOLDS, UNKNOWN, Verification

_EXIT_STATUS = {HOLDS: 0, FAILS: 1, UNKNOWN: 4}


@options.new_command(
    "toyc verify docs/examples/twice.w",
    "toyc verify docs/examples/twice.w --domain all --integers unbounded",
)
@click.argument("file")
@click.option(
    "--integers",
    type=options.OneOf("kind of integers", INTEGERS),
    default=INTEGERS[0],
    help="Integers have 64 bits and wrap, or are unbounded as in the books.",
)
@click.option("--domain", metavar="NAME|all", help="Use this domain alone, or compare all of them.")
@options.plugins
@options.reading
@options.as_json
def command(
    file: str,
    integers: str,
    domain: str | None,
    plugins: tuple[str, ...],
    read: options.Loader,
    as_json: bool,
) -> int:
    """Say of each assertion, division and access that it holds, that it fails, or neither.

    The status is 0 if all hold, 1 if one fails, and otherwise 4.
    """
    known = ANALYSES | analyses_of(plugins)
    domains = [name for name, kind in known.items() if issubclass(kind, ValueAnalysis)]
    with ProgressBar("verifying"):
        run = partial(verify, read(file, is_to_verify=True), integers=integers, plugins=plugins)
        alone = {name: run(domain=name) for name in domains} if domain == "all" else {}
        result = run(domain=None if alone else domain)
    shown = {name: [check.status == HOLDS for check in one.checks] for name, one in alone.items()}
    if as_json:
        deliver_json(result.to_json() | ({"domains": shown} if alone else {}))
    elif alone:
        deliver(render([_by_domain(result, shown)], "table"))
    else:
        deliver(printable(str(result)) + "\n")
    return _EXIT_STATUS[result.status]


def _by_domain(result: Verification, shown: dict[str, list[bool]]) -> Table:
    rows = [
        [
            str(check.line),
            check.text,
            check.status,
            ", ".join(name for name in shown if shown[name][n]) or "none",
        ]
        for n, check in enumerate(result.checks)
    ]
    columns = ["line", "check", "answer", "shown by"]
    return Table("Which domain shows which check", columns, rows, result.summary())
