"""Three-address code. Control falls through from line to line, and the printed numbers are the
labels.

The lines are first grouped into functions. Each line that a jump leads to then gets a name, and the
jump becomes a `goto`. From there on a listing is read like a While program.
"""

from __future__ import annotations

from collections.abc import Sequence

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.listings.building import EndOfFunction, Header, ListingLine, Locals, WrittenJump
from toyc.languages.listings.code import Code
from toyc.languages.listings.instructions import Instructions
from toyc.languages.listings.lines import (
    BLOCK_NAME,
    joined,
    label_of,
    numbers_in,
    out_of_order,
    require_known_labels,
    with_numbering_names,
)
from toyc.languages.listings.parser import Parsed, parse_items
from toyc.languages.outline import Options
from toyc.languages.refusals import Refused
from toyc.languages.tree import Body, Procedure, Tree
from toyc.support.errors import Source, unknown


def parse_tac(source: Source, _: Options) -> Tree:
    parsed = parse_items(source, "tac")
    reader = _Reader(parsed)
    procedures = list[Procedure]()
    header, inside, outside = None, list[ListingLine](), list[ListingLine]()
    declared: list[Token] = []
    for item in parsed.items:
        if (
            header
            and isinstance(item, ListingLine)
            and _word(item).lower() == "end"
            and "end" not in map(str.lower, _targets(inside))
        ):
            item = EndOfFunction(item._replace(instruction=None))
        match item:
            case Header() if header:
                raise Refused(item.at, f"the function `{header.name}` has no `endfunc` before this")
            case Header():
                header, inside, declared = item, [], []
            case Locals(names=names) if header:
                declared += names
            case Locals():
                raise Refused(item.at, "`local` can stand only in a function")
            case EndOfFunction(line) if header:
                procedures.append(reader.function(header, [*inside, line], declared))
                header = None
            case EndOfFunction(line):
                raise Refused(line.at, "no function is open here")
            case ListingLine():
                (inside if header else outside).append(item)
    if header:
        raise Refused(header.at, "this function has no `endfunc`")
    start = next(token for token in parsed.tokens if token.strip())
    body = reader.body(start, outside)
    require_one_set_of_results(body)
    if not (procedures or any(line.instruction for line in outside)):
        raise Refused(start, "it holds no instruction")
    return Tree(
        procedures,
        body,
        "tac",
        doubts=reader.doubts,
        assumed=parsed.assumed,
        block_names=reader.block_names,
    )


def _word(line: ListingLine) -> str:
    """The `end` or `exit` that is all of its instruction."""
    is_halt = isinstance(line.instruction, ast.HaltStatement)
    return line.at.value if is_halt else ""


def _targets(lines: Sequence[ListingLine]) -> dict[Token, Token]:
    jumps = [line.instruction for line in lines if isinstance(line.instruction, WrittenJump)]
    return {way: way for jump in reversed(jumps) for way in (jump.yes, jump.no) if way is not None}


def _assigned(body: Body) -> dict[str, Token]:
    """With those whose address is taken."""
    places = [node.parts()[0] for node in body.nodes.any_of(ast.Assignment, ast.AddressOf)]
    return {place.at.value: place.at for place in places if isinstance(place, ast.Name)}


def require_one_set_of_results(body: Body) -> None:
    lists = body.nodes.of(ast.LiveOut)
    if not lists:
        return
    first = {name.at for name in lists[0].names}
    differing: list[ast.Node] = [own for own in lists if {name.at for name in own.names} != first]
    differing += [node for node in body.nodes.of(ast.ReturnStatement) if node.value]
    if differing:
        text = f"line {lists[0].at.line} says that other variables are live out"
        raise Refused(differing[0].at, text)


class _Reader:
    def __init__(self, parsed: Parsed) -> None:
        self._parsed, self._instructions = parsed, Instructions(parsed)
        self.block_names: dict[str, str] = {}
        self.doubts: list[tuple[Token, str]] = []

    def function(
        self, header: Header, lines: Sequence[ListingLine], declared: Sequence[Token]
    ) -> Procedure:
        """What it assigns is its own. Other names are global."""
        body = self.body(header.name, lines)
        if misplaced := body.nodes.any_of(ast.HaltStatement, ast.LiveIn, ast.LiveOut):
            raise Refused(misplaced[0].at, "this can stand only outside a function; write `return`")
        signature = ast.Signature(header.name, header.params, [], is_function=True)
        stated, assigned = {*declared, *(param.at for param in header.params)}, _assigned(body)
        own = list(dict.fromkeys([*assigned, *map(str, declared)]))
        presumed = [at for name, at in assigned.items() if name not in stated]
        return Procedure(signature, body, own_names=own, presumed_own=presumed)

    def body(self, at: Token, lines: Sequence[ListingLine]) -> Body:
        targets = _targets(lines)
        require_known_labels(lines, targets)
        unnamed = targets.keys() - {name for line in lines for name in line.names}
        lines = [
            line._replace(names=[*line.names, line.at.update("NAME")])
            if _word(line) in unnamed
            else line
            for line in lines
        ]
        lines = joined(with_numbering_names(lines, ()))
        self.doubts += out_of_order(lines)
        code = Code(at)
        is_numbered = any(line.number is not None for line in lines)
        places = _places(lines)
        wanted = {places[target] for target in targets if target in places}
        for line in lines:
            for name in _marks(line):
                if places[name] == name and (name in wanted or BLOCK_NAME.fullmatch(name)):
                    self._instructions.require_no_params()
                    code.place(name)
                    if BLOCK_NAME.fullmatch(name):
                        self.block_names[name.value] = name.value
            self._add(code, line, places, is_numbered)
        self._instructions.require_no_params()
        for target in (target for target in targets.values() if target not in places):
            _require_past_the_end(target, lines)
            code.place(target)
        return code.body()

    def _add(
        self, code: Code, line: ListingLine, places: dict[Token, Token], is_numbered: bool
    ) -> None:
        found, labels = line.instruction, label_of(line, is_numbered)
        if isinstance(found, ast.Statement):
            is_labelled = not isinstance(found, ast.LiveIn)
            code.add(self._instructions.statement(found), labels if is_labelled else ())
        elif found:
            self._instructions.require_no_params()
            yes, no = (way and places.get(way, way) for way in (found.yes, found.no))
            if found.test and (yes or no):
                test = self._instructions.test(found.test, found.at)
                test.labels, following = labels, code.new_place(found.at)
                code.branch(test, yes or following, no or following)
                code.place(following)
            elif yes:
                caption = self._parsed.text_from(found.at)
                code.add(ast.Goto(found.at, yes, caption=caption), labels)
            elif found.at.type in ("IF", "IF_FALSE"):
                raise Refused(
                    found.at, "this `if` has no `goto`; structured code is read with --from while"
                )
            else:
                raise Refused(
                    found.at, "the value of this expression is not used; a test needs `if … goto`"
                )


def _marks(line: ListingLine) -> list[Token]:
    return [*line.names, *([] if line.number is None else [line.number])]


def _places(lines: Sequence[ListingLine]) -> dict[Token, Token]:
    """For each name and number, the one that the flow graph uses: the name of the block that
    starts at the same instruction, or else itself."""
    places: dict[Token, Token] = {}
    waiting: list[Token] = []
    for line in lines:
        waiting += _marks(line)
        if line.instruction or line is lines[-1]:
            blocks = [name for name in waiting if BLOCK_NAME.fullmatch(name)]
            places |= {
                name: name if name in blocks or not blocks else blocks[-1] for name in waiting
            }
            waiting = []
    return places


def _require_past_the_end(target: Token, lines: Sequence[ListingLine]) -> None:
    """A jump may go to the number after the last, or to EXIT."""
    numbers = [int(number[:18]) for number in numbers_in(lines)]
    names = [name for line in lines for name in _marks(line) if not name.isdecimal()]
    if not target.isdecimal():
        if target.lower() in {"exit", "end"} - {name.lower() for name in names}:
            return
        raise Refused(target, unknown("label", target, names))
    step = numbers[-1] - numbers[-2] if numbers[1:] else 1
    if not (numbers and target in (str(numbers[-1] + 1), str(numbers[-1] + step))):
        known = f"they run from {numbers[0]} to {numbers[-1]}" if numbers else "none is numbered"
        raise Refused(target, f"no instruction has the number {target}; {known}")
    last = max(n for n, line in enumerate(lines) if line.number is not None)
    for line in lines[last + 1 :]:
        if line.instruction and line.at.line != lines[last].at.line:
            text = f"{target} may be the end, or the instruction in line {line.at.line}"
            raise Refused(target, f"{text}; number that")
