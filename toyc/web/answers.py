"""What a worker does: answer one question of the page about one text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from passes.pipeline import one_round
from toyc.checking.equivalence import check
from toyc.errors import Source, ToycError, usage_error
from toyc.execution.arguments import with_stream
from toyc.files import tidy
from toyc.limits import Limits
from toyc.pipelines import Pipeline
from toyc.program import Program, read
from toyc.views.report.drawing import Json
from toyc.views.report.outcome import verdict_view
from toyc.views.report.page import build_report
from toyc.views.report.story import Story

#: For one run. They are low, so that an endless program is soon known as such.
LIMITS = Limits(fuel=5_000_000, heap=1_000_000, depth=10_000, output=20_000)
#: In characters.
LARGEST_PROGRAM = 100_000
RUNS = 500
#: Without an ending, the text tells While from Bril.
ENDINGS = {"": "as the text shows", ".c": "C", ".tip": "TIP", ".wh": "While with % comments"}
ENDINGS |= {".tac": "three-address code", ".cfg": "a graph"}


class Typed(NamedTuple):
    """What the page's fields hold. None of it can name a file or a command."""

    program: str = ""
    ending: str = ""
    args: str = ""
    input: str = ""
    pipeline: str = ""
    off: str = ""


class _Mistake(Exception):
    """In one of the two editors."""

    def __init__(self, where: str, error: ToycError) -> None:
        message = str(error).partition("\n")[0].partition(" error: ")[2]
        self.view = {"where": where, "line": error.line, "column": error.column}
        self.view["message"] = (
            f"Line {error.line}, column {error.column}: {message}" if error.line else message
        )


def answer(typed: Typed, question: Sequence[Any], plugins: tuple[str, ...]) -> Json:
    try:
        return _answer(_story(typed, plugins), typed, question)
    except _Mistake as mistake:
        return {"error": mistake.view}
    except ToycError as error:
        return {"error": {"message": str(error).removeprefix("toyc: error: ")}}


def _read(where: str, text: str, ending: str) -> Program:
    source = Source(where + (ending if ending in ENDINGS else ""), tidy(text))
    try:
        if len(text) > LARGEST_PROGRAM:
            raise source.error(
                f"it is over the page's limit of {LARGEST_PROGRAM:,} characters; use `toyc -O`"
            )
        return read(source)
    except ToycError as error:
        raise _Mistake(where, error) from None


def _arguments(typed: Typed) -> Any:
    return with_stream(typed.args.split(), typed.input.strip() or None)


@lru_cache(maxsize=2)
def _story(typed: Typed, plugins: tuple[str, ...]) -> Story:
    program = _read("program", typed.program, typed.ending)
    pipeline = Pipeline(typed.pipeline.strip() or "O2", plugins, omit=typed.off or None)
    return Story(program, pipeline, _arguments(typed), LIMITS)


def _answer(story: Story, typed: Typed, question: Sequence[Any]) -> Json:
    def has(stage: int, function: str | None = None) -> bool:
        stages = story.timeline.stages
        return 0 <= stage < len(stages) and function in (None, *stages[stage].module.functions)

    match question:
        case ["outcome"]:
            steps = one_round(replace(story.pipeline, omit=None).steps(None))
            return story.outcome() | {"steps": [step.name for step in steps]}
        case ["stages"]:
            return story.stages()
        case ["pass", int(stage)] if has(stage):
            return story.timeline.entry(stage)
        case ["chains", int(stage), str(function)] if has(stage, function):
            return story.chains(stage, function)
        case ["analysis", int(stage), str(function), name, str(context)] if (
            has(stage, function) and name in story.analyses
        ):
            return story.analysis(stage, function, name, context)
        case ["check", str(text)]:
            version = _read("version", text, typed.ending)
            verdict = check(story.program, version, _arguments(typed), runs=RUNS, limits=LIMITS)
            return verdict_view(verdict, ("the program", "your version"))
        case ["report"]:
            return {"page": build_report(story)}
    raise usage_error("the page has asked for something that is not there")
