"""What a program's comments say about it, as a regression test.

ARGS: a=12 b=18     starts a case
INPUT: 3,4,5        its input stream; a second one starts another case
OUT: g = 6          a line that `toyc run` prints for it
STATUS: trap        how it ends: ok (the default with OUT), trap or limit
MAX-OPS: 40         a ceiling on its operations after optimisation
PIPELINE: pre,dce   for the whole file
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from toyc.execution import stream
from toyc.execution.outcome import Outcome
from toyc.languages.registry import LANGUAGES
from toyc.support.errors import Source, unknown

_KEYS = r"ARGS|OUT|STATUS|MAX-OPS|PIPELINE|INPUT(?=:[-+0-9, \t]*\r?$)"
_DIRECTIVE = re.compile(rf"[ \t]*(#|//|%)[ \t]*({_KEYS}): ?(.*?)\r?$")
_STATUSES = ("ok", "trap", "limit")


@dataclass
class Case:
    args: list[str]
    #: None where nothing is expected.
    output: list[str] | None = None
    status: str | None = None
    most_operations: int | None = None


@dataclass
class Expectations:
    cases: list[Case] = field(default_factory=list)
    pipeline: str | None = None


def _starts_of_cases(lines: list[str]) -> set[int]:
    starts: set[int] = set()
    keys: set[str] = set()
    for number, line in enumerate(lines, start=1):
        if (match := _DIRECTIVE.match(line)) and (key := match[2]) != "PIPELINE":
            if (
                not keys
                or (key == "ARGS" and keys != {"INPUT"})
                or (key == "INPUT" and key in keys)
            ):
                starts.add(number)
                keys = set()
            keys.add(key)
    return starts


def read_expectations(source: Source, default_args: list[str] | None) -> Expectations:
    found = Expectations()
    lines = source.text.split("\n")
    starts = _starts_of_cases(lines)
    for number, line in enumerate(lines, start=1):
        if not (match := _DIRECTIVE.match(line)):
            continue
        key, value, column = match[2], match[3].strip(), match.start(3) + 1
        if key == "PIPELINE":
            found.pipeline = value
            continue
        if number in starts:
            found.cases.append(Case(default_args or []))
        case = found.cases[-1]
        if key == "ARGS":
            case.args = value.split() + _split(case.args)[1] * (number not in starts)
        elif key == "INPUT":
            case.args = [*_split(case.args)[0], stream.OPTION, value]
        elif key == "MAX-OPS":
            if not re.fullmatch("[0-9]{1,19}", value):
                raise source.error("MAX-OPS takes a whole number", number, column)
            case.most_operations = int(value)
        elif key == "STATUS":
            if value not in _STATUSES:
                raise source.error(unknown("status", value, _STATUSES), number, column)
            case.status, case.output = value, case.output or []
        elif key == "OUT":
            case.status = case.status or "ok"
            case.output = case.output or []
            case.output.append(match[3].rstrip())
    found.cases = found.cases or [Case(default_args or [])]
    return found


def _split(words: list[str]) -> tuple[list[str], list[str]]:
    """The arguments, and the words that give the stream."""
    return (words[:-2], words[-2:]) if words[-2:-1] == [stream.OPTION] else (words, [])


def as_comments(lines: list[str]) -> list[str]:
    """Printed lines as OUT comments can hold them."""
    return [(line if line.isprintable() else repr(line)[1:-1]).rstrip() for line in lines]


def stating(args: list[str], outcome: Outcome | None, most_operations: int | None) -> list[str]:
    """The comments, without their mark, for one case."""
    args, given = _split(args)
    lines = [" ".join(["ARGS:", *args]), *(f"INPUT: {numbers}" for numbers in given[1:])]
    if outcome:
        printed = [] if outcome.status == "limit" else as_comments(outcome.lines())
        lines += [f"OUT: {line}".rstrip() for line in printed]
        if outcome.status != "ok" or not printed:
            lines.append(f"STATUS: {outcome.status}")
    if most_operations is not None:
        lines.append(f"MAX-OPS: {most_operations}")
    return lines


def commented(comments: list[str], text: str, language: str) -> str:
    """`text` below these comments, and without any expectations of its own."""
    lines = [line for line in text.split("\n") if not _DIRECTIVE.match(line)]
    return "\n".join(
        [*(f"{LANGUAGES[language].comment} {comment}" for comment in comments), *lines]
    )


def restated(text: str, cases: list[list[str]], mark: str) -> str:
    """`text` with the comments of each case replaced. Everything else stays as it is."""
    lines = text.split("\n")
    ending = "\r" if "\r\n" in text else ""
    result: list[str] = []
    remaining = list(cases)
    starts = _starts_of_cases(lines)
    for number, line in enumerate(lines, start=1):
        match = _DIRECTIVE.match(line)
        if not match or match[2] == "PIPELINE":
            result.append(line)
        elif remaining and number in starts:
            result += [f"{match[1]} {comment}{ending}" for comment in remaining.pop(0)]
    added = [f"{mark} {comment}{ending}" for case in remaining for comment in case]
    return "\n".join(added + result)
