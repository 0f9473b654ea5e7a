"""One instruction of a listing, as a statement of While or as a jump."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lark import Token

from passes.ir.expressions import HIDDEN
from passes.ir.types import REF
from toyc.errors import Source, ToycError, plural
from toyc.languages.listings.lines import as_number
from toyc.languages.while_.parsing.c_like import CBuilder
from toyc.languages.while_.parsing.lexer import are_adjacent
from toyc.languages.while_.parsing.parser import parse_expressions
from toyc.languages.while_.parsing.refusals import Refused, feature_in
from toyc.languages.while_.parsing.tokens import RESERVED, SIGNS, retyped, spelling
from toyc.languages.while_.syntax import Node

_BUILDER = CBuilder()
_IF_FALSE = ("iffalse", "if_false", "ifnot", "ifz")
_IF = ("if", "iftrue", "if_true", "ifnz", *_IF_FALSE)
_GOTO = ("goto", "jump", "jmp")
_WORDS = {"div": "DIVIDE", "mod": "DIVIDE"} | RESERVED


class Jump(NamedTuple):
    """Without a test it always goes to `yes`. A way that is None is not given in the
    instruction."""

    at: Token
    test: Node | None
    yes: Token | None
    no: Token | None = None


class Instructions:
    """Reads the instructions of one listing, in order."""

    def __init__(self, source: Source) -> None:
        self._source = source
        #: What was taken as what, for the user to check.
        self.assumed: list[tuple[Token, str]] = []
        #: The `param` instructions whose call is still to come, and how many there have been.
        self._params: list[Token] = []
        self._count = 0

    def text(self, tokens: Sequence[Token]) -> str:
        end = (tokens[-1].start_pos or 0) + len(tokens[-1])
        return " ".join(self._source.text[tokens[0].start_pos : end].split())

    def require_no_params(self) -> None:
        for param in self._params[:1]:
            raise Refused(param, "no call takes this `param` before the next jump or label")

    def read(self, tokens: list[Token], may_be_a_test: bool = False) -> Node | Jump:
        first, word, rest = tokens[0], tokens[0].lower(), tokens[1:]
        if word == "go" and rest and rest[0].lower() == "to":
            word, rest = "goto", rest[1:]
        sign = _assignment_sign(tokens)
        is_a_variable = sign == 1 or (sign is not None and rest[0].type == "_LSQB")
        if (
            first.type == "NAME"
            and not is_a_variable
            and (found := self._by_word(first, word, rest))
        ):
            node = found.test if isinstance(found, Jump) else found
            if (node and node.kind not in ("print", "assign", "skip")) or (
                node and word in ("param", "def", "use")
            ):
                node.caption = self.text(tokens)
            return found
        if sign is not None:
            return self._assignment(tokens, sign)
        if len(tokens) > 2 and tokens[-1] == tokens[-2] and tokens[-1] in ("+", "-"):
            return _BUILDER.increment(
                [self._one(tokens[:-2], first), retyped(tokens[-1], tokens[-1].type)]
            )
        if [token.type for token in tokens] == ["OPEN"]:
            return Node("elided", first)
        if (
            first.type == "NAME"
            and rest[:1]
            and rest[0].type in ("NAME", "INT")
            and rest[0].lower() not in _WORDS
        ):
            raise Refused(
                first, f"`{first}` is no instruction that toyc knows; a label needs a colon"
            )
        value = self._one(tokens, first)
        if value.kind == "call":
            return Node("perform", first, [value])
        if not may_be_a_test:
            raise Refused(
                first, "the value of this expression is not used; a test needs `if … goto`"
            )
        return Jump(first, self.test(tokens, first), None)

    def _by_word(self, at: Token, word: str, rest: list[Token]) -> Node | Jump | None:
        match word:
            case _ if word in _GOTO:
                return Jump(at, None, _target(at, rest))
            case _ if word in _IF:
                return self._conditional(at, rest, is_negated=word in _IF_FALSE)
            case "print" | "write" | "output" | "use":
                return Node("print", at, self.values(rest, at))
            case "read" | "input":
                reads = [_BUILDER.read([at, place]) for place in self.values(rest, at)]
                return _together(at, reads)
            case "def":
                value = retyped(at, "DEF")
                return _together(
                    at, [_BUILDER.assign([x, Node("open", value)]) for x in self.values(rest, at)]
                )
            case "assert" | "assume":
                return Node(word, at, [self.test(rest, at)])
            case "skip" | "nop" | "noop" if not rest:
                return Node("skip", at)
            case "halt" | "stop" | "exit" | "end" if not rest:
                return Node("halt", at)
            case "return" | "ret":
                return self._return(at, rest)
            case "param":
                self._count += 1
                self._params.append(at.update(value=f"{HIDDEN}{self._count}"))
                return Node("assign", at, (Node("name", self._params[-1]), self._one(rest, at)))
            case "call":
                return Node("perform", at, [self._call(at, rest)])
        return None

    def _conditional(self, at: Token, rest: list[Token], is_negated: bool) -> Jump:
        words = [token.lower() for token in rest]
        end = next(
            (
                n
                for n, w in enumerate(words)
                if w in (*_GOTO, "then") or words[n : n + 2] == ["go", "to"]
            ),
            len(rest),
        )
        middle = words.index("else") if "else" in words else len(rest)
        ways = [
            _target(at, [t for t in part if t.lower() not in (*_GOTO, "then", "else", "go", "to")])
            if part
            else None
            for part in (rest[end:middle], rest[middle:])
        ]
        yes, no = ways[:: -1 if is_negated else 1]
        return Jump(at, self.test(rest[:end], at), yes, no)

    def _return(self, at: Token, rest: list[Token]) -> Node:
        if (names := live_names(rest, "out")) is not None:
            return Node("return", at, bodies=[Node("live out", at, names)])
        return Node("return", at, [self._one(rest, at)] if rest else [])

    def _call(self, at: Token, rest: list[Token]) -> Node:
        """`call f, 2`, `call f` for all the parameters so far, or `call f(a, b)`."""
        kinds = [token.type for token in rest]
        if kinds[:2] == ["NAME", "_LPAR"]:
            return self._one(rest, at)
        if kinds not in (["NAME"], ["NAME", "_COMMA", "INT"], ["NAME", "INT"]):
            raise Refused(
                at, "a call reads `call f, 2` after its `param` instructions, or `call f(a, b)`"
            )
        count = int(rest[-1][:9]) if rest[1:] else len(self._params)
        if count > len(self._params):
            raise Refused(
                rest[-1],
                f"only {plural(len(self._params), '`param` instruction')} can be for this call",
            )
        return Node("call", rest[0], [Node("name", self._params.pop()) for _ in range(count)][::-1])

    def _assignment(self, tokens: list[Token], position: int) -> Node:
        sign, is_an_arrow = tokens[position], tokens[position] == "<"
        left, right = tokens[:position], tokens[position + 1 + is_an_arrow :]
        words = [token.lower() for token in right]
        if words[:1] == ["call"] and right[1:] and right[1].type == "NAME":
            node = _BUILDER.assign([self._one(left, sign), self._call(right[0], right[1:])])
        elif words in (["read"], ["input"]):
            return _BUILDER.read([tokens[0], self._one(left, sign)])
        elif not left or left[0].type == "OPEN":
            node = Node("print", tokens[0], self.values(right, sign))
        elif left[1:] and left[-1].type in SIGNS:
            return _BUILDER.update([self._one(left[:-1], sign), left[-1], self._one(right, sign)])
        else:
            return _BUILDER.assign([self._one(left, sign), self._one(right, sign)])
        node.caption = self.text(tokens)
        return node

    def test(self, tokens: Sequence[Token], after: Token) -> Node:
        is_open = list(tokens) in (["?"], ["*"], ["(", "?", ")"], ["(", "*", ")"])
        value = self._one([retyped(tokens[len(tokens) // 2], "OPEN")] if is_open else tokens, after)
        return value.args[0] if value.kind == "truth" else Node("nonzero", value.at, (value,))

    def _one(self, tokens: Sequence[Token], near: Token) -> Node:
        value, *others = self.values(tokens, near)
        if others:
            raise Refused(others[0].first_token(), "only one value can stand here")
        return value

    def values(self, tokens: Sequence[Token], near: Token) -> list[Node]:
        if not tokens:
            raise Refused(near, f"an expression is missing at this `{near}`")
        try:
            return parse_expressions(self._source, self._for_the_parser(tokens))
        except ToycError as error:
            raise feature_in(self._source, tokens, error) or error from None

    def _for_the_parser(self, tokens: Sequence[Token]) -> list[Token]:
        found: list[Token] = []
        for token, following in zip(tokens, [*tokens[1:], Token("", "")]):
            if (
                found[-1:] == ["."]
                and found[:-1]
                and found[-2].type == "INT"
                and not token.strip("0")
            ):
                found.pop()
                self.assumed.append((found[-1], f"`{found[-1]}.{token}` as an integer"))
            elif token in ("minus", "uminus") and following.type in ("NAME", "INT"):
                found.append(retyped(token, "MINUS"))
            elif token == "new" and following == "(":
                found.append(retyped(token, "NEW"))
            else:
                found.append(
                    retyped(token, _WORDS.get(spelling(token), token.type))
                    if token.type == "NAME"
                    else token
                )
        return found


def _assignment_sign(tokens: Sequence[Token]) -> int | None:
    """Where the `=`, `:=` or `<-` stands, if what comes before it can be a place."""
    depth = 0
    for position, token in enumerate(tokens):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        is_an_arrow = token == "<" and tokens[position + 1 : position + 2] == ["-"]
        if not depth and (
            token.type in ("_ASSIGN", "EQUALS")
            or (is_an_arrow and are_adjacent(token, tokens[position + 1]))
        ):
            return position
    return None


def _target(at: Token, tokens: Sequence[Token]) -> Token:
    parts = [token for token in tokens if token not in ("(", ")", "[", "]", ".")]
    if len(parts) != 1 or parts[0].type not in ("NAME", "INT"):
        raise Refused(
            [*tokens, at][0], "a jump needs one label or number to go to, as in `goto L1`"
        )
    return as_number(parts[0]) if parts[0].type == "INT" else parts[0]


def _together(at: Token, statements: list[Node]) -> Node:
    if statements[1:]:
        raise Refused(statements[1].args[0].at, f"write one `{at}` for each variable")
    return statements[0]


def live_names(tokens: Sequence[Token], side: str) -> list[Node] | None:
    """The variables of `(x, a[], *p live out)`."""
    words = [token for token in tokens if token not in ("(", ")", "-", ",")]
    if [word.lower() for word in words[-2:]] != ["live", side]:
        return None
    names = []
    for before, token, after in zip(["", *words], words[:-2], words[1:]):
        if token.type == "NAME":
            is_array = after == "["
            at = retyped(token, "ARRAY") if is_array else token
            names.append(Node("name", at, gives=REF if is_array or before == "*" else None))
        elif token not in ("*", "[", "]"):
            raise Refused(token, f"expected the name of a variable, but found `{token}`")
    return names
