"""What a worker does: answer one question of the page about one text."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

from toyc.analysis import AnalysisResult
from toyc.checking.equivalence import check
from toyc.errors import Source, ToycError, usage_error
from toyc.execution.arguments import Arguments, with_stream
from toyc.files import tidy
from toyc.grading.marking import Exercise
from toyc.grading.sheets import Place, asked_columns, side_of
from toyc.limits import Limits
from toyc.pipelines import Pipeline
from toyc.program import Program, read
from toyc.views.analyses import answer_tables
from toyc.views.report.drawing import Json
from toyc.views.report.outcome import texts_view, verdict_view
from toyc.views.report.page import build_report
from toyc.views.report.story import Story

#: For one run. They are low, so that an endless program is soon known as such.
LIMITS = Limits(fuel=5_000_000, heap=1_000_000, depth=10_000, output=20_000)
#: In characters.
LARGEST_PROGRAM = 100_000
RUNS = 500
#: Without an ending, the text tells While from Bril.
ENDINGS = {
    "": "automatic",
    ".c": "C",
    ".tip": "TIP",
    ".wh": "While with % comments",
}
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


def refusal(message: str, **kind: bool) -> str:
    return json.dumps({"error": {"message": message, **kind}})


def answer(typed: Typed, question: Sequence[Any], plugins: tuple[str, ...] = ()) -> str:
    """As JSON, whatever goes wrong."""
    try:
        return json.dumps(_answer(_story(typed, plugins), typed, question))
    except _Mistake as mistake:
        return json.dumps({"error": mistake.view})
    except ToycError as error:
        return refusal(str(error).removeprefix("toyc: error: "))
    except Exception as error:
        return refusal(f"toyc could not answer: {type(error).__name__}: {error}"[:500])


def _read(where: str, text: str, ending: str) -> Program:
    source = Source(where + (ending if ending in ENDINGS else ""), tidy(text))
    try:
        if len(text) > LARGEST_PROGRAM:
            raise source.error(
                f"it is over the page's limit of {LARGEST_PROGRAM:,} characters; use `toyc -O`"
            )
        return read(source)
    except ToycError as error:
        mistake = _Mistake(where, error)
    if ending in ENDINGS and ending and where == "program" and len(text) <= LARGEST_PROGRAM:
        with suppress(ToycError):
            read(source._replace(name=where))
            hint = f"\nThe language is set to {ENDINGS[ending]}, but the text is in another."
            mistake.view |= {"message": f"{mistake.view['message']}{hint}", "ending": ""}
    raise mistake


def _arguments(typed: Typed) -> Arguments | None:
    """People also type `i = 2, j = 1`. The commas of `a = 3, 1, 4` belong to its array."""
    words: list[str] = []
    text = re.sub(r"\s*=\s*", "=", typed.args)
    for word in re.sub(r"\s*[,;]\s*(?=[^\s,;=]+=)", " ", text).split():
        if words and "=" in words[-1] and words[-1].endswith(","):
            words[-1] += word
        else:
            words.append(word)
    return with_stream([word.rstrip(",;") or word for word in words], typed.input.strip() or None)


@lru_cache(maxsize=2)
def _story(typed: Typed, plugins: tuple[str, ...]) -> Story:
    program = _read("program", typed.program, typed.ending)
    pipeline = Pipeline(typed.pipeline.strip() or "O2", plugins, omit=typed.off or None)
    return Story(program, pipeline, partial(_arguments, typed), LIMITS)


def _answer(story: Story, typed: Typed, question: Sequence[Any]) -> Json:
    def has(stage: int, function: str | None = None, name: object = "lv") -> bool:
        modules = [s.module for s in story.timeline.stages] if stage else [story.program.module]
        is_known = isinstance(name, str) and name in story.analyses and 0 <= stage < len(modules)
        return is_known and function in (None, *modules[stage].functions)

    match question:
        case ["program"]:
            return story.overview()
        case ["optimised"]:
            return texts_view(story.optimised)
        case ["run"]:
            return story.run()
        case ["proof"]:
            return story.proof()
        case ["outcome"] | ["outcome", False]:
            return story.outcome(*question[1:])
        case ["stages"] | ["stages", False]:
            return story.stages(*question[1:])
        case ["pass", int(stage)] if has(stage):
            return story.step(stage)
        case ["chains", int(stage), str(function)] if has(stage, function):
            return story.chains(stage, function)
        case ["analysis", int(stage), str(function), name, str(context)] if has(
            stage, function, name
        ):
            return story.analysis(stage, function, name, context)
        case ["grade", int(stage), str(function), name, dict(cells)] if has(stage, function, name):
            return _marks(story.solved(stage, name, ""), function, cells)
        case ["check", str(text)]:
            version = _read("version", text, typed.ending)
            verdict = check(story.program, version, story.args, runs=RUNS, limits=LIMITS)
            scores = (
                story.scores(version) if verdict.status == "same" and verdict.compared else None
            )
            return verdict_view(verdict, ("the program", "your version")) | {"scores": scores}
        case ["report"]:
            return {"page": build_report(story)}
    raise usage_error("the page has asked for something that is not there")


def _marks(result: AnalysisResult, function: str, cells: Json) -> Json:
    """`cells` has what the visitor has typed, by keys such as entry(3)."""
    result = replace(result, solved={function: result.solved[function]})
    exercise = Exercise(result, answer_tables(result)[:1])
    (table,) = exercise.tables
    keys = {
        Place(0, row, column): f"{side_of(table.columns[column])}({label})"
        for row, (label, *_) in enumerate(table.rows)
        for column in asked_columns(table)
    }
    marks = exercise.mark({place: str(cells.get(key, "")) for place, key in keys.items()})
    wrong = {
        keys[place]: {"cause": c.cause, "lines": c.lines()} for place, c in marks.wrong.items()
    }
    return {"summary": marks.summary(), "wrong": wrong}
