"""`toyc report FILE -o F.html`"""

from __future__ import annotations

import click

from toyc.cli import options
from toyc.cli.outputs import by_ending, exit_status, protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.execution.arguments import bind
from toyc.page.report.rendering import build_report
from toyc.page.report.story import Story
from toyc.support.plugin_files import analyses_of
from toyc.views.optimizations import summary_lines


@options.new_command(
    "toyc report programs/list_reversal.w n=5 -o report.html", usual="-o -O1 --passes --input"
)
@click.argument("file")
@options.arguments
@options.pipeline
@options.prove("Leave out the steps that are not proved.")
@options.output
@options.reading
@options.limits
@options.as_json
def command(
    file: str,
    args: tuple[str, ...],
    choice: options.Choice,
    prove: bool | None,
    output: str | None,
    read: options.Loader,
    limits: dict[str, int],
    as_json: bool,
) -> int:
    """Write an HTML page with the passes, tables and proof of one optimisation. It works
    offline."""
    plugins = choice.pipeline.plugins
    protect(output, [file, *plugins])
    by_ending(output, {".html": "html"})
    options.warn_of_idle_plugins(plugins, [*choice.pipeline.names, *analyses_of(plugins)])
    with ProgressBar("reading") as bar:
        program = read(file)
        allowed = options.check_limits(limits)
        if args:
            bind(program, args)
        story = Story(program, choice.pipeline, lambda: args, allowed, prove, bar.describe)
        result = story.checked()
        page = build_report(story, bar.describe)
    if output or not as_json:
        deliver(page, output)
    if as_json:
        deliver_json(result.to_json() | {"report": output})
    say(*summary_lines(result, with_remarks=False))
    return exit_status(result.verdict, prove)
