"""`toyc -O FILE`"""

from __future__ import annotations

import json
import time

import click

from passes.ir.functions import Module
from toyc.checker.verdict import QUICK_RUNS
from toyc.cli import options
from toyc.cli.outputs import UNPROVED, by_ending, exit_status, is_same_file, language_for, protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.languages.program import Program
from toyc.optimizer.optimization import Optimization, optimize
from toyc.support.errors import usage_error
from toyc.views.optimizations import summary_lines, timing_lines

_FORMS = ("source", "tac", "labelled", "ir", "llvm", "dot", "svg", "tikz", "json")
_BY_ENDING = {".ir": "ir", ".ll": "llvm", ".dot": "dot", ".gv": "dot", ".svg": "svg"}
_BY_ENDING |= {".json": "json", ".tex": "tikz"}


@options.new_command(
    "toyc -O programs/gcd.w a=12 b=18",
    "toyc --passes pre,dce --explain programs/partial_redundancy.w",
    usual="-O -O1 --passes -o --explain --input --json",
)
@click.argument("file")
@options.arguments
@options.pipeline
@options.output
@click.option(
    "--emit", type=options.OneOf("form", _FORMS), help="Default: by the ending of OUT, or source."
)
@click.option("--standalone", is_flag=True, help="With tikz: write a whole LaTeX document.")
@click.option("--no-check", is_flag=True, help="Neither run nor prove the result.")
@options.prove("Write only what is proved, and leave out the steps that are not.")
@click.option("--check-each", is_flag=True, help="Verify and check after every pass.")
@click.option(
    "--print-after-all", is_flag=True, help="Show the IR after each pass that changed it."
)
@click.option(
    "--explain",
    is_flag=True,
    help="Say what has changed, line by line, and why.",
)
@click.option("--explain-all", is_flag=True, help="Say that of every step, with its invariants.")
@click.option("--time-passes", is_flag=True, help="Say where the time went.")
@options.runs(QUICK_RUNS)
@options.reading
@options.limits
@options.as_json
@click.version_option(package_name="toyc")
def command(
    file: str,
    args: tuple[str, ...],
    choice: options.Choice,
    output: str | None,
    emit: str | None,
    standalone: bool,
    no_check: bool,
    prove: bool | None,
    check_each: bool,
    print_after_all: bool,
    explain: bool,
    explain_all: bool,
    time_passes: bool,
    runs: int,
    read: options.Loader,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Optimise a program in While, C or Bril, check that it behaves the same, and print it.

    An ARG is name=value, or a bare value for the next input. FILE may be `-`.

    \b
    Other commands, each with its own --help:
      run      execute a program
      check    do two programs behave the same?
      analyze  an analysis's table, with the working
      solve    solve a constraint system
      compare  pipelines side by side
      test     run a folder of regression programs
      fuzz     look for a miscompilation
      reduce   shrink one
      report   the story of one optimisation as a page
      serve    the same as a page that follows your typing
      site     that page as static files, for a class
      verify   does each assertion and contract hold, and can a run trap?
      exercise a different program and sheet for each student
      grade    mark tables that students have filled in
      grade-code  mark passes and analyses that students have written
      list     analyses, transforms, solvers and levels
      completion  a script for the shell's Tab key
    """

    def show_stage(name: str, module: Module) -> None:
        say(f"--- after {name} ---", str(module))

    with ProgressBar("reading") as bar:
        started = time.perf_counter()
        program = read(file)
        reading = time.perf_counter() - started
        form = _form(emit, output, file, program)
        if standalone and form != "tikz":
            raise usage_error("--standalone is for a picture in TikZ, as with -o graph.tex")
        # A program may replace its own source; nothing else may replace an input.
        protect(output, [*choice.pipeline.plugins, *([] if form == program.language else [file])])
        if program.is_c and form in ("while", "listing"):
            program = program.as_while()
        options.warn_of_idle_plugins(choice.pipeline.plugins, choice.pipeline.names)
        result = optimize(
            program,
            choice.pipeline,
            args,
            check=not no_check,
            check_each=check_each,
            explain=explain or explain_all,
            prove=prove,
            runs=runs,
            limits=options.check_limits(limits),
            observer=show_stage if print_after_all else None,
            progress=bar.describe,
            may_fork=True,
        )
        status = exit_status(result.verdict, prove)
        text = None if status else _emitted(result, form, standalone)
    if text is not None and (output or not as_json):
        deliver(text, output)
    if as_json:
        deliver_json(result.to_json() | {"program": text})
    shows_ir = form in ("ir", "llvm", "dot", "svg", "tikz")
    say(*result.warnings, *summary_lines(result, shows_ir=shows_ir, tells_all=explain_all))
    if time_passes:
        say(*timing_lines({"(read)": reading} | result.log.seconds))
    if status == UNPROVED:
        say("toyc: nothing was written, as --prove asks for a proof")
    return status


def _form(emit: str | None, output: str | None, file: str, program: Program) -> str:
    """One of the forms, with a language in the place of "source"."""
    is_a_graph = program.dialect == "cfg"  # It is written as three-address code.
    if emit == "tac":
        return "listing"
    if emit == "source" or (not emit and is_same_file(output, file) and not is_a_graph):
        return program.language
    return emit or by_ending(output, _BY_ENDING) or language_for(output, program)


def _emitted(result: Optimization, form: str, standalone: bool) -> str:
    match form:
        case "ir":
            return str(result.module)
        case "listing":
            from toyc.views.as_read import as_a_listing

            return as_a_listing(result.unwritten)
        case "tac":
            return result.unwritten.write(form)
        case "labelled":
            from toyc.views.as_read import with_its_labels

            return with_its_labels(result.program if result.changes else result.original)
        case "llvm":
            from toyc.execution.arguments import parameters
            from toyc.execution.guarded import Guarded

            parameters(result.original)
            return Guarded(result.unwritten.runnable().module).text()
        case "dot" | "svg" | "tikz":
            from toyc.support.formats.tikz import as_tikz
            from toyc.views.flow_graphs import program_picture

            graph = program_picture(result.module).graph()
            if form == "tikz":
                return as_tikz([graph], standalone)
            return graph.dot() if form == "dot" else graph.svg()
        case "json" | "bril" if result.original.is_bril:
            return result.unwritten.write(form)
        case "json":
            from toyc.views.flow_graphs import program_json

            return json.dumps(program_json(result.module), indent=2) + "\n"
    return result.text
