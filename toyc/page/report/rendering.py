"""The page itself: one file, with its data, style and scripts inside."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import jinja2

from passes.solvers.strategies import SOLVERS
from toyc.analyzer.catalogue import OF_BLOCKS
from toyc.optimizer.pipelines import Progress
from toyc.page.report.bundling import bundled
from toyc.page.report.result import texts_view
from toyc.page.report.story import Story
from toyc.support.errors import ToycError, first_line
from toyc.support.formats.tables import printable
from toyc.views.drawing import Json

#: A report holds the analyses of the source for so many functions, with every solver and those of
#: basic blocks if there are few labels. It adds contexts and later stages while they stay within a
#: number of instructions.
MAX_FUNCTIONS, FEW_LABELS, FURTHER_INSTRUCTIONS = 24, 250, 900


def render_page(name: str, data: Json, transport: str | None = None) -> str:
    """A live page has a `transport`: the script that gets its questions answered."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("page.html").render(
        name=printable(name), data=data, live=transport, script=bundled(transport or "report")
    )


def build_report(story: Story, progress: Progress = lambda text: None) -> str:
    answers = {_key("outcome"): {"verdict": story.outcome()["verdict"]}}
    stages = story.stages()
    answers |= {_key("program"): story.overview(), _key("optimised"): texts_view(story.optimised)}
    answers |= {_key("proof"): story.proof(), _key("stages"): stages, _key("stages", False): stages}
    try:
        answers[_key("run")] = story.run()
    except ToycError as error:
        answers[_key("run")] = {"error": {"message": first_line(error)}}
    for number, stage in enumerate(stages["stages"]):
        progress(f"drawing: {stage['name'] or 'all passes'}")
        answers[_key("pass", number)] = story.timeline.entry(number)
    if story.is_detailed:
        for number, context in _analysed(story, stages):
            progress(f"analysing: stage {number} {context}")
            answers |= _analyses(story, number, context, stages["stages"][number]["functions"])
    data = {"answers": answers, "passes": ", ".join(story.pipeline.names) or "no passes"}
    return render_page(Path(story.program.source.name).name, data)


def _key(*question: object) -> str:
    return json.dumps(question, separators=(",", ":"), ensure_ascii=False)


def _analysed(story: Story, stages: Json) -> Iterator[tuple[int, str]]:
    yield 0, ""
    further = [(0, context) for context in stages["stages"][0]["contexts"]]
    further += [(number, "") for number in range(1, len(stages["stages"]))]
    room = FURTHER_INSTRUCTIONS
    for number, context in further:
        if (size := sum(f.size for f in story.timeline.stages[number].module)) <= room:
            room -= size
            yield number, context


def _analyses(story: Story, stage: int, context: str, functions: list[str]) -> Json:
    is_source = not (stage or context)
    labels = sum(bool(i.label) for i in story.program.module.instructions())
    is_whole = is_source and labels <= FEW_LABELS
    solvers = list(SOLVERS) if is_whole else ["scc"]
    answers, of_blocks = {}, {kind.name for kind in OF_BLOCKS}
    for function in functions[:MAX_FUNCTIONS]:
        if not context:
            answers[_key("chains", stage, function)] = story.chains(stage, function)
        for name in (name for name in story.analyses if is_whole or name not in of_blocks):
            try:
                view = story.analysis(stage, function, name, context, solvers, saves=is_source)
            except ToycError as error:
                if is_source:
                    raise
                view = {"error": {"message": str(error)}}
            answers[_key("analysis", stage, function, name, context)] = view
    return answers
