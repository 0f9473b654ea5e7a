"""The options that several commands share. Each group reaches its command as one object.

For example, `@options.reading` adds `--from`, `--entry` and the like to a command, which then gets
one `Loader` in their place. So an option has the same name, help and meaning everywhere.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from passes.analyses.framework.analysis_manager import PRECISIONS, USUAL_NAMES
from toyc.cli.terminal import say
from toyc.languages.outline import UNSET, Purpose
from toyc.languages.program import TRAPS, Program, read
from toyc.languages.registry import NAMES
from toyc.support.errors import unknown, usage_error
from toyc.support.files import PathLike, read_source, tidy
from toyc.support.limits import CHECK_LIMITS, Limits

if TYPE_CHECKING:
    from toyc.optimizer.pipelines import Pipeline

Function = Callable[..., Any]
Decorator = Callable[[Function], Function]


class OneOf(click.ParamType[str]):
    """A choice that names the near matches of a wrong word."""

    def __init__(self, what: str, choices: Iterable[str]) -> None:
        self.name, self.choices = what, list(choices)

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "|".join(self.choices) if len(self.choices) < 7 else self.name.upper()

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        value = USUAL_NAMES[value] if USUAL_NAMES.get(value) in self.choices else value
        if value not in self.choices:
            raise usage_error(unknown(self.name, value, self.choices))
        return str(value)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> Any:
        return click.Choice(self.choices).shell_complete(ctx, param, incomplete)


class _Command(click.Command):
    """Its help starts with the options that most people need."""

    usual: Sequence[str] = ()

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        params = [param for param in self.get_params(context) if isinstance(param, click.Option)]
        first = [param for name in self.usual for param in params if name in param.opts]
        others = [param for param in params if param not in first]
        sections = {"Options": first, "More options": others} if first else {"Options": others}
        for title, own in sections.items():
            with formatter.section(title):
                formatter.write_dl([row for p in own if (row := p.get_help_record(context))])


def new_command(*examples: str, usual: str = "") -> Callable[[Function], click.Command]:
    """`usual` lists the options that its help shows first."""

    def decorate(function: Function) -> click.Command:
        epilog = "\b\nExamples:\n" + "\n".join(f"  {example}" for example in examples)
        settings = {"help_option_names": ["-h", "--help"]}
        command = click.command(cls=_Command, epilog=epilog, context_settings=settings)(function)
        command.usual = usual.split()
        return command

    return decorate


def bundle(name: str, build: Function, *options: Decorator) -> Decorator:
    """Adds `options`, and passes the command what `build` makes of them as `name`."""
    parts = build.__code__.co_varnames[: build.__code__.co_argcount]

    def decorate(function: Function) -> Function:
        @wraps(function)
        def bundled(**given: Any) -> Any:
            built = build(*[given.pop(part) for part in parts])
            return function(**given, **{name: built})

        decorated: Function = bundled
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def number(name: str, least: int, default: int | None, help: str) -> Decorator:
    return _bounded(name, click.IntRange(least, 2**59), "N", default, help)


def seconds(name: str, default: float | None, help: str) -> Decorator:
    return _bounded(name, click.FloatRange(0, 1e9, min_open=True), "S", default, help)


class _WithoutRange(click.Option):
    """The bounds only keep out nonsense, so the help leaves them out."""

    def get_help_extra(self, ctx: click.Context) -> Any:
        return {key: text for key, text in super().get_help_extra(ctx).items() if key != "range"}


def _bounded(names: str, type: Any, metavar: str, default: float | None, help: str) -> Decorator:
    shown: dict[str, Any] = {"cls": _WithoutRange, "show_default": True, "metavar": metavar}
    return click.option(*names.split(), type=type, default=default, help=help, **shown)


def _with_stream(words: tuple[str, ...], numbers: str | None) -> tuple[str, ...]:
    if numbers is None:
        return words
    return (*words, "--input", read_source("-").text if numbers == "-" else numbers)


tables = click.option(
    "--table",
    "wanted",
    multiple=True,
    metavar="N|WORDS",
    help="Give only this table, by its number or by words of its title.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
output = click.option("-o", "output", metavar="OUT", help="Write to this file.")
arguments = bundle(
    "args",
    _with_stream,
    click.argument("words", nargs=-1, metavar="[ARG]..."),
    click.option(
        "--input",
        "numbers",
        metavar="3,4,5",
        help="The numbers that the program reads; - takes them from standard input.",
    ),
)
jobs = _bounded("--jobs -j", click.IntRange(1, 256), "N", 1, "Processes to use.")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster, and not here."
)
plugins = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE", help="Load passes or analyses."
)
alias = click.option(
    "--alias",
    type=OneOf("alias analysis", PRECISIONS),
    default=PRECISIONS[-1],
    help="The alias analysis to rely on; by default the finest.",
)
traps = click.option(
    "--traps",
    type=OneOf("rule for traps", TRAPS),
    default=TRAPS[0],
    help="With `undefined`, anything goes where the source would trap, as in C.",
)


def format(choices: Iterable[str]) -> Decorator:
    help = "Default: by the ending of OUT, or else a table."
    return click.option("--format", type=OneOf("format", choices), help=help)


def prove(insisting: str) -> Decorator:
    help = f"{insisting} --no-prove only runs the programs. "
    help += "By default toyc tries a proof, within a budget."
    return click.option("--prove/--no-prove", default=None, help=help)


def runs(default: int) -> Decorator:
    return number("--runs", 1, default, "How many inputs the check tries.")


class Loader:
    """Reads a file as the options say, and shows its warnings."""

    def __init__(
        self, language: str | None, live_out: str | None, entry: str | None, unset: str | None
    ) -> None:
        self._language, self._entry, self._unset = language, entry, unset
        self._results = None if live_out is None else tidy(live_out).replace(",", " ").split()

    def __call__(
        self, path: PathLike, from_one_entry: bool = True, is_to_verify: bool = False
    ) -> Program:
        purpose = Purpose.VERIFY if is_to_verify else Purpose.RUN
        program = read(
            read_source(path),
            self._language,
            self._results,
            self._entry,
            self._unset,
            purpose=purpose,
        )
        say(*program.warnings[:10], *(program.doubt_about_the_entry() if from_one_entry else ()))
        return program


reading = bundle(
    "read",
    lambda language, live_out, entry, unset: Loader(language, live_out, entry, unset),
    click.option(
        "--from",
        "language",
        type=OneOf("language", NAMES),
        help=f"One of {', '.join(NAMES)}. By default the file's ending and text decide.",
    ),
    click.option(
        "--live-out", metavar="X,Y", help="The variables that are the results of a While program."
    ),
    click.option("--entry", metavar="NAME", help="The function at which the program starts."),
    click.option(
        "--unset",
        type=OneOf("rule for unset variables", UNSET),
        help="What a local of C is before it is set. With `any`, the input stream decides.",
    ),
)


def _limits(
    fuel: int | None, heap: int | None, depth: int | None, max_output: int | None
) -> dict[str, int]:
    given = zip(Limits._fields, (fuel, heap, depth, max_output))
    return {name: value for name, value in given if value is not None}


limits = bundle(
    "limits",
    _limits,
    number("--fuel", 1, None, "Limit on the instructions of one run."),
    number("--heap", 1, None, "Limit on the heap cells in use."),
    number("--depth", 1, None, "Limit on the call depth."),
    number("--max-output", 1, None, "Limit on the values printed."),
)


def check_limits(given: dict[str, int]) -> Limits:
    return CHECK_LIMITS._replace(**given)


class Choice(NamedTuple):
    pipeline: Pipeline
    #: Did the user name a level, passes or a command?
    is_explicit: bool


def warn_of_idle_plugins(plugins: Iterable[PathLike], used: Collection[str]) -> None:
    """`used` names the passes and analyses that are going to run."""
    from toyc.support.plugin_files import analyses_of, transforms_of

    for plugin in plugins:
        passes = transforms_of([plugin])
        analyses = analyses_of([plugin])
        if not any(name in used for name in [*passes, *analyses]):
            how = f"--passes {next(iter(passes))}" if passes else f"toyc analyze {min(analyses)}"
            say(f"{plugin}: warning: the plugin is loaded but nothing in it runs; use `{how}`")


def _pipeline(
    level: str | None,
    passes: str | None,
    plugins: tuple[str, ...],
    external: tuple[str, ...],
    timeout: float,
    alias: str,
    traps: str,
) -> Choice:
    from toyc.optimizer.pipelines import Pipeline

    # As `-O` is also how the main command is called, `--passes` wins over it.
    names = passes if passes is not None else level or ("" if external else "O2")
    pipeline = Pipeline(names, plugins, external or None, alias, timeout=timeout, traps=traps)
    pipeline.validate()
    return Choice(pipeline, bool(level or external) or passes is not None)


pipeline = bundle(
    "choice",
    _pipeline,
    click.option("-O", "-O2", "level", flag_value="O2", help="Every pass that pays; the default."),
    click.option(
        "-Os", "level", flag_value="Os", help="For size: -O2 with little copying of code."
    ),
    click.option("-O1", "level", flag_value="O1", help="Only the textbook passes."),
    click.option("-O0", "level", flag_value="O0", help="No passes."),
    click.option("--passes", metavar="A,B,C", help="These passes or levels; see `toyc list`."),
    plugins,
    click.option(
        "--external",
        metavar="CMD",
        multiple=True,
        help="Pipe the program through a command as a pass. Several run in turn.",
    ),
    seconds("--timeout", 10, "How long --external may take, and a plugin on one function."),
    alias,
    traps,
)
