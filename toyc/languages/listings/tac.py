"""Three-address code. Control falls through from line to line, and the printed numbers are the
labels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from lark import Token

from passes.ir.types import REF
from toyc.errors import Source, unknown
from toyc.languages.listings.code import Code
from toyc.languages.listings.instructions import Instructions, Jump, live_names
from toyc.languages.listings.lines import BLOCK_NAME, NUMBERING_NAME, Line, parted, token_lines
from toyc.languages.while_.parsing.refusals import Refused
from toyc.languages.while_.syntax import Node, Procedure, Tree, no_label

_OPENERS = ("func", "function", "proc")
_CLOSERS = tuple(f"end{word}" for word in _OPENERS)


def parse_tac(source: Source) -> Tree:
    rows = token_lines(source)
    targets = {
        name.value
        for row in rows
        for word, name in pairwise(row)
        if word.lower() in ("goto", "to", "jump", "jmp")
    }

    def is_a_name(token: Token) -> bool:
        return token in targets or bool(re.fullmatch(r"[^\W\d]+_?[0-9]+", token))

    lines = [line for row in rows for line in parted(row, is_a_name)]
    reader, procedures = _Reader(source, lines), []
    outside: list[Line] = []
    header, inside = None, list[Line]()
    for line in lines:
        words = [token.lower() for token in line.instruction]
        if (
            words[:1]
            and words[0] in _OPENERS
            and line.instruction[1:2]
            and line.instruction[1].type == "NAME"
        ):
            if header:
                raise Refused(
                    line.instruction[0], f"the function `{header[1]}` has no `endfunc` before this"
                )
            header, inside = line.instruction, []
        elif "".join(words) in _CLOSERS or (header and words == ["end"]):
            if not header:
                raise Refused(line.instruction[0], "no function is open here")
            procedures.append(reader.function(header, [*inside, line._replace(instruction=[])]))
            header = None
        else:
            (inside if header else outside).append(line)
    if header:
        raise Refused(header[0], "this function has no `endfunc`")
    body = reader.body(rows[0][0], outside)
    require_one_set_of_results(body)
    if not (procedures or any(line.instruction for line in outside)):
        raise Refused(rows[0][0], "it holds no instruction")
    assumed = [*reader.instructions.assumed, *_hidden_globals(body, procedures)]
    return Tree(procedures, body, "tac", assumed=assumed, block_names=reader.block_names)


def _assigned(body: Node) -> dict[str, Token]:
    places = (n.args[0] for n in body.walk() if n.kind in ("assign", "address"))
    return {place.at.value: place.at for place in places if place.kind == "name"}


def _hidden_globals(body: Node, procedures: Iterable[Procedure]) -> list[tuple[Token, str]]:
    only_read = {node.at.value for node in body.walk() if node.kind == "name"} - _assigned(
        body
    ).keys()
    return [
        (at, f"`{name}` in `{procedure.name}` as a variable of that function alone")
        for procedure in procedures
        for name, at in _assigned(procedure.body).items()
        if name in only_read and not any(name == param.at for param in procedure.inputs)
    ]


def require_one_set_of_results(body: Node) -> None:
    returns = [node for node in body.statements() if node.kind == "return"]
    lists = [way for node in returns for way in node.bodies if way.kind == "live out"]
    for node in [*lists[1:], *(node for node in returns if node.args and lists)]:
        if node.kind == "return" or {n.at for n in node.args} != {n.at for n in lists[0].args}:
            raise Refused(
                node.at, f"line {lists[0].at.line} says that other variables are live out"
            )


def label_of(line: Line, is_jump: bool, is_numbered: bool) -> Sequence[Token]:
    """A goto has a label only where the listing gives it one, or numbers nothing."""
    if line.number is not None:
        return [line.number]
    return no_label(line.instruction[0]) if is_jump and is_numbered else ()


def with_numbering_names(lines: Sequence[Line], taken: Iterable[str]) -> list[Line]:
    """Where no instruction has a number, names such as `d1` and `d2` serve as numbers."""
    if any(line.number is not None for line in lines):
        return list(lines)
    others, found = set(taken), []
    for line in lines:
        own = [
            name
            for name in line.names[-1:]
            if NUMBERING_NAME.fullmatch(name) and name not in others
        ]
        found.append(Line(own[0], line.names[:-1], line.instruction) if own else line)
    return found


def joined(lines: Iterable[Line]) -> list[Line]:
    """A number alone on its line is that of the next instruction, unless that has one."""
    found: list[Line] = []
    for line in lines:
        if (
            found
            and found[-1].number is not None
            and not found[-1].instruction
            and line.number is None
        ):
            before = found.pop()
            line = Line(before.number, before.names + line.names, line.instruction)
        found.append(line)
    return found


class _Reader:
    def __init__(self, source: Source, lines: Sequence[Line]) -> None:
        self.instructions = Instructions(source)
        self.block_names: dict[str, str] = {}

    def function(self, header: Sequence[Token], lines: Sequence[Line]) -> Procedure:
        """What it assigns is its own. Other names are global."""
        _, name, *rest = header
        for token in rest:
            if token.type != "NAME" and token not in ("(", ")", ",", "*", "[", "]", ":"):
                raise Refused(token, "a function starts with `func f(a, b)`")
        params = [
            Node("name", token, gives=REF if before == "*" or after == "[" else None)
            for before, token, after in zip(header[1:], rest, [*rest[1:], ""])
            if token.type == "NAME"
        ]
        body = self.body(name, lines)
        for node in (
            node for node in body.statements() if node.kind in ("halt", "live in", "live out")
        ):
            raise Refused(node.at, "this can stand only outside a function; write `return`")
        return Procedure(name, params, [], body, is_function=True, own_names=list(_assigned(body)))

    def body(self, at: Token, lines: Sequence[Line]) -> Node:
        lines = joined(with_numbering_names(lines, ()))
        code, is_numbered = Code(at), any(line.number is not None for line in lines)
        jumped_to = {
            token.lstrip("0") or "0"
            for line in lines
            for token in line.instruction
            if _is_jump(line)
        }
        jumps: list[Token] = []
        places: dict[str, None] = {}
        for line in lines:
            for name in (*line.names, *([] if line.number is None else [line.number])):
                places[name.value] = None
                is_a_block = BLOCK_NAME.fullmatch(name)
                if is_a_block or name in jumped_to:
                    self.instructions.require_no_params()
                    code.place(name)
                    self.block_names |= {name.value: name.value} if is_a_block else {}
            if (names := live_names(line.instruction, "in")) is not None:
                code.add(Node("live in", line.instruction[0], names))
            elif line.instruction:
                jumps += self._add(code, line, is_numbered)
        self.instructions.require_no_params()
        for target in {target.value: target for target in jumps if target not in places}.values():
            _require_past_the_end(target, list(places))
            code.place(target)
        return code.body()

    def _add(self, code: Code, line: Line, is_numbered: bool) -> list[Token]:
        """Gives the places that it jumps to."""
        found = self.instructions.read(line.instruction)
        labels = label_of(line, isinstance(found, Jump) and not found.test, is_numbered)
        if not isinstance(found, Jump):
            code.add(found, labels)
            return []
        self.instructions.require_no_params()
        ways = [way for way in (found.yes, found.no) if way is not None]
        if not ways:
            raise Refused(
                found.at, "this `if` has no `goto`; structured code is read with --from while"
            )
        if found.test:
            found.test.labels, following = labels, code.new_place(found.at)
            code.branch(found.test, found.yes or following, found.no or following)
            code.place(following)
        else:
            caption = self.instructions.text(line.instruction)
            code.add(Node("goto", found.at, [Node("target", ways[0])], caption=caption), labels)
        return ways


def _is_jump(line: Line) -> bool:
    return any(token.lower() in ("goto", "to", "jump", "jmp", "then") for token in line.instruction)


def _require_past_the_end(target: Token, places: Sequence[str]) -> None:
    """A jump may go to the number after the last, or to EXIT."""
    numbers = [int(place[:18]) for place in places if place.isdecimal()]
    step = numbers[-1] - numbers[-2] if numbers[1:] else 1
    if target.lower() in ("exit", "end") or any(
        target == str(n + d) for n in numbers[-1:] for d in (1, step)
    ):
        return
    if target.isdecimal():
        known = f"they run from {numbers[0]} to {numbers[-1]}" if numbers else "none is numbered"
        raise Refused(target, f"no instruction has the number {target}; {known}")
    raise Refused(
        target, unknown("label", target, [place for place in places if not place.isdecimal()])
    )
