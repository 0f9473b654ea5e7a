"""What a program's comments say about it, as a regression test.

ARGS: a=12 b=18     starts a case
OUT: g = 6          a line that `toyc run` prints for it
STATUS: trap        how it ends: ok (the default with OUT), trap or limit
MAX-OPS: 40         a ceiling on its operations after optimisation
PIPELINE: pre,dce   for the whole file
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from toyc.errors import Source, unknown
from toyc.execution.outcome import Outcome
from toyc.program import COMMENT_MARKS

_DIRECTIVE = re.compile(r"[ \t]*(#|//|%)[ \t]*(ARGS|OUT|STATUS|MAX-OPS|PIPELINE): ?(.*?)\r?$")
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


def read_expectations(source: Source, default_args: list[str] | None) -> Expectations:
    found = Expectations()
    for number, line in enumerate(source.text.split("\n"), start=1):
        if not (match := _DIRECTIVE.match(line)):
            continue
        key, value, column = match[2], match[3].strip(), match.start(3) + 1
        if key == "PIPELINE":
            found.pipeline = value
            continue
        if key == "ARGS" or not found.cases:
            found.cases.append(Case(value.split() if key == "ARGS" else default_args or []))
        case = found.cases[-1]
        if key == "MAX-OPS":
            if not re.fullmatch("[0-9]{1,19}", value):
                raise source.error("MAX-OPS takes a whole number", number, column)
            case.most_operations = int(value)
        elif key == "STATUS":
            if value not in _STATUSES:
                raise source.error(unknown("status", value, _STATUSES), number, column)
            case.status, case.output = value, case.output or []
        elif key == "OUT":
            case.status, case.output = case.status or "ok", case.output or []
            case.output.append(match[3].rstrip())
    found.cases = found.cases or [Case(default_args or [])]
    return found


def as_comments(lines: list[str]) -> list[str]:
    """Printed lines as OUT comments can hold them."""
    return [(line if line.isprintable() else repr(line)[1:-1]).rstrip() for line in lines]


def stating(args: list[str], outcome: Outcome | None, most_operations: int | None) -> list[str]:
    """The comments, without their mark, for one case."""
    lines = [" ".join(["ARGS:", *args])]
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
    return "\n".join([*(f"{COMMENT_MARKS[language]} {comment}" for comment in comments), *lines])


def restated(text: str, cases: list[list[str]], mark: str) -> str:
    """`text` with the comments of each case replaced. Everything else stays as it is."""
    lines, ending = text.split("\n"), "\r" * ("\r\n" in text)
    result: list[str] = []
    remaining = list(cases)
    for line in lines:
        match = _DIRECTIVE.match(line)
        if not match or match[2] == "PIPELINE":
            result.append(line)
        elif remaining and (match[2] == "ARGS" or len(remaining) == len(cases)):
            result += [f"{match[1]} {comment}{ending}" for comment in remaining.pop(0)]
    added = [f"{mark} {comment}{ending}" for case in remaining for comment in case]
    return "\n".join(added + result)
