"""What the numbers and names before the instructions stand for."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.listings.building import ListingLine, WrittenJump
from toyc.languages.listings.parser import TWO_COLUMNS, no_instruction
from toyc.languages.refusals import Refused

#: The names of basic blocks, and those that number an instruction, such as a definition.
BLOCK_NAME = re.compile(r"(?i)(bb?|block)_?[0-9]+")
NUMBERING_NAME = re.compile(r"[dsSI][0-9]+")
_WORD_WITH_AN_OPERAND = re.compile(
    r"(?i)(goto|jump|jmp|print|write|output|read|input|return|ret|param|call|assert|assume)"
    r"(?=[a-z]?_?[0-9]+$)|goto"
)
_LIKE_A_LABEL = re.compile(r"[^\W\d]+_?[0-9]+")


def require_known_labels(lines: Iterable[ListingLine], known: Collection[str]) -> None:
    """A word without a colon is a label only if it is used as one, or looks like `L1`."""
    for name in (name for line in lines for name in line.bare):
        if name in known:
            continue
        if word := _WORD_WITH_AN_OPERAND.match(name):
            text = f"`{name}` may lack a space after `{word[0]}`; as a label it needs a colon"
            raise Refused(name, text)
        if not _LIKE_A_LABEL.fullmatch(name):
            raise no_instruction(name)


def label_of(line: ListingLine, is_numbered: bool) -> Sequence[Token]:
    """A goto has a label only where the listing gives it one, or numbers nothing."""
    if line.number is not None:
        return [line.number]
    is_a_goto = isinstance(line.instruction, WrittenJump) and not line.instruction.test
    return ast.no_label(line.at) if is_a_goto and is_numbered else ()


def with_numbering_names(lines: Sequence[ListingLine], taken: Collection[str]) -> list[ListingLine]:
    """Where no instruction has a number, names such as `d1` and `d2` serve as numbers."""

    def numbered(line: ListingLine) -> ListingLine:
        if line.names and NUMBERING_NAME.fullmatch(line.names[-1]) and line.names[-1] not in taken:
            return line._replace(number=line.names[-1], names=line.names[:-1])
        return line

    return list(lines if any(line.number is not None for line in lines) else map(numbered, lines))


def joined(lines: Iterable[ListingLine]) -> list[ListingLine]:
    """A number alone on its line is that of the next instruction, unless that has one."""
    found: list[ListingLine] = []
    for line in lines:
        is_waiting = found and found[-1].number is not None and not found[-1].instruction
        if is_waiting and line.number is None:
            before = found.pop()
            line = line._replace(number=before.number, names=before.names + line.names)
        found.append(line)
    return found


def numbers_in(lines: Iterable[ListingLine]) -> list[Token]:
    return [line.number for line in lines if line.number is not None and line.number.isdecimal()]


def out_of_order(lines: Sequence[ListingLine]) -> Iterator[tuple[Token, str]]:
    """The lines say in which order the instructions run, but the numbers might."""
    pairs = list(pairwise(numbers_in(lines)))
    for earlier, later in [(a, b) for a, b in pairs if (len(b), b.value) < (len(a), a.value)][:1]:
        for first, second in pairs:
            if first.line == second.line:
                raise Refused(second, TWO_COLUMNS)
        text = f"{later} runs after {earlier}, as the lines stand, but before it by the numbers"
        yield later, f"{text}; if the numbers are right, sort the lines"
