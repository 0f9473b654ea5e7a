"""`toyc reduce FILE`"""

from __future__ import annotations

from dataclasses import asdict

import click

from toyc.cli import options
from toyc.cli.outputs import language_for, protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.languages.registry import by_ending
from toyc.support.errors import plural, usage_error
from toyc.workbench.reducer import reduce


@options.new_command(
    "toyc reduce programs/gcd.w --external 'sed s/mod/-/'", usual="--passes --plugin -o"
)
@click.argument("file")
@options.arguments
@options.seconds("--seconds", 120, "Stop after this long.")
@options.pipeline
@options.prove("Also reduce a step of our passes that is not proved.")
@options.output
@options.reading
@options.as_json
def command(
    file: str,
    args: tuple[str, ...],
    seconds: float,
    choice: options.Choice,
    prove: bool | None,
    output: str | None,
    read: options.Loader,
    as_json: bool,
) -> None:
    """Shrink a program for as long as a pipeline still miscompiles it or crashes on it."""
    with ProgressBar("reducing"):
        program = read(file)
        protect(output, [file, *choice.pipeline.plugins])
        if language_for(output, program) == "json" and by_ending(output or ""):
            raise usage_error("a finding has comments, which JSON cannot hold; end OUT in .bril")
        options.warn_of_idle_plugins(choice.pipeline.plugins, choice.pipeline.names)
        finding = reduce(program, choice.pipeline, args, seconds=seconds, unproved=bool(prove))
    if finding is None:
        raise program.source.error("there is nothing to reduce: no mismatch and no crash was found")
    if output or not as_json:
        deliver(finding.text, output)
    if as_json:
        deliver_json(asdict(finding))
    size = plural(finding.statements, "statement")
    say(f"reduced to {size}; the pass at fault is {finding.culprit}")
    if finding.timed_out:
        say(
            f"the time ran out after {seconds:g} s, so it may shrink further; --seconds raises that"
        )
