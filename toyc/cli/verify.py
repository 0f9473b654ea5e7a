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
    usual="--integers --entry --domain --json",
)
@click.argument("file")
@click.option(
    "--integers",
    type=options.OneOf("kind of integers", INTEGERS),
    help="Only the program's own integers, or only those of the books. Default: both, but in C.",
)
@click.option("--domain", metavar="NAME|all", help="Use this domain alone, or compare all of them.")
@options.plugins
@options.reading
@options.as_json
def command(
    file: str,
    integers: str | None,
    domain: str | None,
    plugins: tuple[str, ...],
    read: options.Loader,
    as_json: bool,
) -> int:
    """Say whether each assertion and contract holds, and whether a run can trap.

    The status is 0 if all hold, 1 if one fails, and otherwise 4.
    """
    known = ANALYSES | analyses_of(plugins)
    domains = [name for name, kind in known.items() if issubclass(kind, ValueAnalysis)]
    with ProgressBar("verifying"):
        run = partial(
            verify,
            read(file, from_one_entry=False, is_to_verify=True),
            integers=integers,
            plugins=plugins,
        )
        alone = {name: run(domain=name) for name in domains} if domain == "all" else {}
        result = run(domain=None if alone else domain)
    shown = {name: _holding_in(one, result) for name, one in alone.items()}
    if as_json:
        deliver_json(result.to_json() | ({"domains": shown} if alone else {}))
    elif alone:
        deliver(render([_by_domain(result, shown)], "table"))
    else:
        deliver(printable(str(result)) + "\n")
    return _EXIT_STATUS[result.status]


def _holding_in(own: Verification, whole: Verification) -> list[bool]:
    """For each row of the whole. Either may have a row for a routine check that the other lacks."""
    open_ones = {(c.line, c.column, c.kind, c.text) for c in own.checks if c.status != HOLDS}
    return [(c.line, c.column, c.kind, c.text) not in open_ones for c in whole.checks]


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
