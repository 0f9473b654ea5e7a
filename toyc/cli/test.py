"""`toyc test PATH…`"""

from __future__ import annotations

import textwrap

import click

from toyc.cli import options
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.languages.folders import program_files
from toyc.views.junit import junit_xml
from toyc.workbench.regression import RECORDS, TestResult, passes_stated_in, run_tests


@options.new_command(
    "toyc test programs --jobs 2",
    "toyc test programs --passes pre,dce",
    usual="--update --passes --plugin --jobs",
)
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--update", is_flag=True, help="Record what each program gives now as expected.")
@click.option("--junit", "--junit-xml", "junit", metavar="FILE", help="Also write JUnit XML.")
@options.pipeline
@options.prove("Fail a program with a step that is not proved.")
@options.jobs
@options.scheduler
@options.limits
@options.as_json
def command(
    paths: tuple[str, ...],
    update: bool,
    junit: str | None,
    choice: options.Choice,
    prove: bool | None,
    jobs: int,
    scheduler: str | None,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Run programs against the outcomes that their comments state, before and after optimising.

    \b
      // ARGS: a=12 b=18     starts a case
      // OUT: g = 6          a line that `toyc run` prints
      // STATUS: trap        ok, trap or limit
      // MAX-OPS: 40         a ceiling on operations, once optimised
      // PIPELINE: pre,dce   instead of -O2

    Files beside a program count too: NAME.out, NAME.prof, and NAME.expected for the optimised text.
    """
    results, files, plugins = [], program_files(paths), choice.pipeline.plugins
    beside = [file.with_suffix(ending) for file in files for ending in RECORDS]
    protect(junit, [*files, *beside, *plugins])
    if plugins:
        stated = [] if choice.is_explicit else passes_stated_in(files)
        options.warn_of_idle_plugins(plugins, [*choice.pipeline.names, *stated])
    with ProgressBar("testing", len(files)) as bar:
        for result in run_tests(
            paths,
            choice.pipeline,
            override=choice.is_explicit,
            update=update,
            limits=options.check_limits(limits),
            jobs=jobs,
            executor=scheduler,
            prove=prove,
        ):
            results.append(result)
            bar.advance_to(len(results))
            if not as_json:
                deliver("".join(line + "\n" for line in _lines(result)))
    _summarise(results, prove, as_json)
    if junit:
        deliver(junit_xml(results), junit)
    return int(not all(result.passed for result in results))


def _summarise(results: list[TestResult], prove: bool | None, as_json: bool) -> None:
    failed = sum(not result.passed for result in results)
    if as_json:
        tests = [_as_json(result) for result in results]
        deliver_json({"passed": len(results) - failed, "failed": failed, "tests": tests})
    else:
        partly = sum(bool(result.skipped) for result in results)
        skips = f"; something was skipped in {partly:,}" if partly else ""
        deliver(f"{len(results) - failed:,} passed, {failed:,} failed{skips}\n")
        if prove is not False:
            proved = sum(result.proof == "proved" for result in results)
            say(f"proof: {proved:,} of {len(results):,} proved")


def _lines(result: TestResult) -> list[str]:
    lines = [f"updated {path}" for path in result.updated]
    lines += [f"skipped in {result.path}: {what}" for what in result.skipped]
    if result.passed and result.proof == "unproved":
        lines.append(f"not proved: {result.path}")
    if result.failures:
        lines += [f"FAIL {result.path}", textwrap.indent("\n".join(result.failures), "  ")]
    return lines


def _as_json(result: TestResult) -> dict[str, object]:
    return {
        "path": str(result.path),
        "passed": result.passed,
        "proof": result.proof,
        "failures": result.failures,
        "skipped": result.skipped,
        "updated": [str(path) for path in result.updated],
    }
