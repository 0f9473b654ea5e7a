"""The page itself: one file, with its data, style and scripts inside."""

from __future__ import annotations

from pathlib import Path

import jinja2

from toyc.execution.arguments import Arguments, Inputs, as_words
from toyc.limits import Limits
from toyc.optimizer import Optimization, optimize
from toyc.pipelines import Pipeline, Progress
from toyc.program import Program
from toyc.views.optimizations import change
from toyc.views.report import facts
from toyc.views.report.timeline import timeline
from toyc.views.tables import printable

#: In instructions: a larger program gets no execution counts and no analysis view.
LARGEST_DETAILED = 4000
MOST_LINES, WIDEST_LINE = 4000, 400
#: Each stage is run once for its counts.
COUNTING_FUEL = 30_000_000


def build_report(
    program: Program,
    pipeline: Pipeline,
    args: Arguments,
    limits: Limits,
    progress: Progress,
    prove: bool | None = None,
) -> tuple[Optimization, str]:
    result = optimize(program, pipeline, args, limits=limits, progress=progress, prove=prove)
    verdict, functions = result.verdict, program.module.functions
    assert verdict
    is_detailed = sum(function.size for function in program.module) <= LARGEST_DETAILED
    inputs: Inputs | None = verdict.mismatch.inputs if verdict.mismatch else verdict.sample
    inputs = inputs if is_detailed else None
    counting = limits._replace(fuel=min(limits.fuel, COUNTING_FUEL))
    data = {
        "passes": timeline(program, pipeline, inputs, counting, progress),
        "functions": facts.analysis_views(program, pipeline, progress) if is_detailed else [],
    }
    notes = [f"The optimiser {remark.text}: {remark.fact}." for remark in result.log.budgets]
    if not is_detailed:
        notes.append("The program is large, so execution counts and analyses are left out.")
    elif len(functions) > facts.MOST_FUNCTIONS:
        share = f"{facts.MOST_FUNCTIONS} of {len(functions):,}"
        notes.append(f"Analyses are shown for {share} functions.")
    if inputs is not None and verdict.before.instructions > COUNTING_FUEL:
        notes.append(f"Counts on blocks stop after {COUNTING_FUEL:,} instructions.")
    words = [] if inputs is None else as_words(inputs, program.module.main.params)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    return result, environment.get_template("page.html").render(
        name=printable(Path(program.source.name).name),
        passes=", ".join(pipeline.names),
        verdict=verdict,
        operations=change(verdict.before.operations, verdict.after.operations).replace("->", "→"),
        unreached=set(verdict.unreached_lines),
        listings={"source": _lines(str(program)), "optimised": _lines(result.text)},
        most_lines=MOST_LINES,
        counted_on=None if inputs is None else " ".join(words[:12] + ["…"] * (len(words) > 12)),
        notes=notes,
        data=data,
    )


def _lines(text: str) -> list[str]:
    lines = text.expandtabs(4).rstrip("\n").split("\n")
    return [printable(line[:WIDEST_LINE]) + "…" * (len(line) > WIDEST_LINE) for line in lines]
