"""What a worker does: answer one question of the page about one text.

A question is a list whose first word says what is wanted, such as `["verify", ""]`. The answer is
JSON. An error in the user's text is an answer too, and says which editor it belongs to.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

from toyc.execution.arguments import Arguments, with_stream
from toyc.languages.program import Program, read
from toyc.optimizer.pipelines import Pipeline
from toyc.page.practice import Practice
from toyc.page.report.rendering import build_report
from toyc.page.report.result import texts_view
from toyc.page.report.story import Story
from toyc.page.report.wording import without_options
from toyc.page.versions import judged
from toyc.support.errors import Source, ToycError, usage_error
from toyc.support.files import tidy
from toyc.support.limits import Limits
from toyc.views.drawing import Json

#: For one run. They are low, so that an endless program is soon known as such.
LIMITS = Limits(fuel=5_000_000, heap=1_000_000, depth=10_000, output=20_000)
#: In characters.
LARGEST_PROGRAM = 100_000
_NOT_THERE = "the page has asked for something that is not there"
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
        message = without_options(str(error).partition("\n")[0].partition(" error: ")[2])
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
        return refusal(without_options(str(error).removeprefix("toyc: error: ")))
    except Exception as error:
        return refusal(f"toyc could not answer: {type(error).__name__}: {error}"[:500])


def _read(where: str, text: str, ending: str) -> Program:
    source = Source(where + (ending if ending in ENDINGS else ""), tidy(text))
    try:
        if len(text) > LARGEST_PROGRAM:
            raise source.error(f"it is over the page's limit of {LARGEST_PROGRAM:,} characters")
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
        case [str(kind), int(stage), str(function), name, str(context), *more] if has(
            stage, function, name
        ):
            return _of_an_analysis(story, kind, (stage, function, name, context), more)
        case ["check", str(text), str(results)]:
            return judged(story, _read("version", text, typed.ending), results, LIMITS)
        case ["verify", str(integers)]:
            from toyc.page.verifying import verified

            with _blamed_on_the_program():
                return verified(story.program, integers or None)
        case ["failure", list(inputs), str(entry)]:
            from toyc.page.verifying import failing_run

            with _blamed_on_the_program():
                return failing_run(story.program, inputs, entry or None)
        case ["report"]:
            return {"page": build_report(story)}
    raise usage_error(_NOT_THERE)


def _of_an_analysis(
    story: Story, kind: str, table: tuple[int, str, str, str], more: Sequence[Any]
) -> Json:
    (stage, function, name, context), options = table, _options(more[0] if more else {})
    if kind == "analysis":
        return story.analysis(*table, options=options)
    if kind == "trace":
        return story.trace(function, name, context, options)
    result = story.solved(stage, name, context, options)
    recorded = options | {"context": context} if context and result.whole else options
    practice = Practice(result, function, recorded)
    match kind, *more[1:]:
        case ["exercise"]:
            return practice.blank()
        case ["reveal", str(cell)]:
            return practice.right(cell)
        case ["grade", dict(cells), list(revealed)]:
            return practice.marks(cells, revealed)
        case ["sheet", dict(cells), list(revealed)] if not stage:
            return practice.sheet(cells, revealed)
    raise usage_error(_NOT_THERE)


def _options(fields: object) -> Json:
    match fields:
        case {"integers": str(integers)}:
            return _own_option(fields) | {"integers": integers}
    return _own_option(fields)


def _own_option(fields: object) -> Json:
    match fields:
        case {"by": _}:
            return {"by": "block"}
        case {"pruned": _}:
            return {"pruned": True}
        case {"registers": str(text)}:
            if not re.fullmatch("[1-9][0-9]{0,5}", text):
                raise usage_error("the number of registers must be a whole number from 1 on")
            return {"registers": int(text)}
    return {}


@contextmanager
def _blamed_on_the_program() -> Iterator[None]:
    try:
        yield
    except ToycError as error:
        raise _Mistake("program", error) from None
