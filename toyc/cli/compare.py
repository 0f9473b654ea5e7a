"""`toyc compare PATH…`"""

from __future__ import annotations

from dataclasses import replace

import click

from passes.driver.levels import LEVELS
from toyc.cli import options
from toyc.cli.outputs import by_ending, protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, has_colour, say
from toyc.languages.folders import program_files
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import usage_error
from toyc.support.files import write_atomically
from toyc.support.formats import plots
from toyc.support.formats.latex import as_latex
from toyc.support.formats.tables import chosen, render
from toyc.views import comparisons
from toyc.workbench.comparison import FLOOR, NOT_RUN, Comparison, compare

_FORMATS = ("table", "csv", "markdown", "latex", "json", *plots.FORMATS)
_BY_ENDING = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".json": "json"}
_BY_ENDING |= {f".{format}": format for format in plots.FORMATS}


@options.new_command(
    "toyc compare programs/sieve.w programs/primes.w --llvm --jobs 2",
    "toyc compare programs/gcd.w --pipeline busy=pre-busy,dce --pipeline lazy=pre,dce",
    "toyc compare programs/gcd.w programs/invariant.w -o plot.pdf",
    usual="--pipeline --llvm --format -o --plugin",
)
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option(
    "--pipeline",
    "named",
    multiple=True,
    metavar="NAME=A,B,C",
    help="A list of passes to measure; repeat it for more.",
)
@click.option("--llvm", is_flag=True, help="Add a column for LLVM -O2.")
@click.option("--ablate", is_flag=True, help="Leave out each pass of the last pipeline in turn.")
@click.option("--no-floor", is_flag=True, help=f"Let a ratio below {FLOOR} count as it is.")
@options.format(_FORMATS)
@options.pipeline
@options.prove("Leave out the steps that are not proved.")
@options.jobs
@options.scheduler
@options.tables
@options.output
@options.limits
@options.as_json
def command(
    paths: tuple[str, ...],
    named: tuple[str, ...],
    llvm: bool,
    ablate: bool,
    no_floor: bool,
    format: str | None,
    choice: options.Choice,
    prove: bool | None,
    jobs: int,
    scheduler: str | None,
    wanted: tuple[str, ...],
    output: str | None,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Measure programs under several pipelines; by default under the levels.

    Each runs on its ARGS comment, or else on seeded small inputs.
    """
    pipelines = _pipelines(named, choice, ablate)
    files, plugins = program_files(paths), choice.pipeline.plugins
    format = _format(format, output, picks_tables=bool(wanted), as_json=as_json)
    protect(output, [*files, *plugins])
    options.warn_of_idle_plugins(plugins, [name for p in pipelines.values() for name in p.names])
    with ProgressBar("comparing", len(files)) as bar:
        comparison = compare(
            paths,
            pipelines,
            llvm=llvm,
            floor=0 if no_floor else FLOOR,
            limits=options.check_limits(limits),
            jobs=jobs,
            executor=scheduler,
            prove=prove,
            progress=bar.advance_to,
        )
    if format == "json":
        deliver_json(comparison.to_json(), output)
    elif output and format in ("pdf", "png"):
        write_atomically(output, comparison.plot().rendered(format))
    elif wanted:
        tables = [comparisons.wide_table(comparison), comparisons.means_table(comparison)]
        tables = chosen(tables, wanted)
        deliver(as_latex(tables) if format == "latex" else render(tables, format), output)
    else:
        deliver(_rendered(comparison, format, ablate, has_colour(output)), output)
    say(*[f"FAILED {program} under {name}: {why}" for program, name, why in comparison.failures])
    return int(any(not why.startswith(NOT_RUN) for *_, why in comparison.failures))


def _format(named: str | None, output: str | None, picks_tables: bool, as_json: bool) -> str:
    format = named or by_ending(output, _BY_ENDING) or "table"
    if format in ("pdf", "png") and output in (None, "-"):
        raise usage_error(f"a {format.upper()} file is not text; name one with -o")
    if picks_tables and (as_json or format not in ("table", "markdown", "csv", "latex")):
        raise usage_error("--table picks among tables, and this format has none")
    return "json" if as_json else format


def _pipelines(named: tuple[str, ...], choice: options.Choice, ablate: bool) -> dict[str, Pipeline]:
    """By the name of its column. `named` has the words of each `--pipeline`."""
    base = choice.pipeline  # What -O, --passes, --external and --plugin say.
    pipelines: dict[str, Pipeline] = {}
    for text in named:
        name, _, passes = text.rpartition("=")
        name = name or passes
        if name in pipelines:
            raise usage_error(f"two pipelines are called `{name}`")
        external = base.external if "external" in passes.split(",") else None
        pipelines[name] = replace(base, passes=passes, external=external)
    has_placed_external = any(pipeline.external for pipeline in pipelines.values())
    has_named_passes = bool(base.passes) and choice.is_explicit
    if not (named or ablate or has_named_passes):
        pipelines = {level: replace(base, passes=level, external=None) for level in LEVELS}
    # The options get a column of their own, unless they only served a `--pipeline`.
    if (choice.is_explicit and not has_placed_external) or not pipelines:
        pipelines[",".join(base.names)] = base
    if ablate:
        name, whole = list(pipelines.items())[-1]
        pipelines |= {f"{name} without {p}": replace(whole, omit=p) for p in whole.passes_used()}
    return pipelines


def _rendered(comparison: Comparison, format: str, ablate: bool, colour: bool) -> str:
    if format == "svg":
        return comparison.plot().rendered("svg").decode()
    if format == "csv":
        return render([comparisons.wide_table(comparison)], format)
    if format == "latex":
        return comparisons.for_a_paper(comparison, only_means=ablate)
    tables = [comparisons.means_table(comparison)]
    if format == "markdown" and not ablate:
        tables.insert(0, comparisons.wide_table(comparison))
    elif not ablate:
        tables[:0] = comparisons.narrow_tables(comparison)
    return render(tables, format, colour)
