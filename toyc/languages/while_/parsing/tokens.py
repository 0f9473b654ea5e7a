"""Between lexer and parser: keywords, labels, and the semicolons that may be left out.

Most keywords are keywords only where a name could not stand, so `done` or `call` can be a variable.

One pass over the tokens settles this. It remembers the token before, and whether a statement starts
here, and looks a few tokens ahead.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from lark import Token

from toyc.languages.refusals import unsupported
from toyc.languages.while_.parsing.foreign_features import ARRAYS_OF_ARRAYS

_KEPT = "if while repeat skip print assert goto null true false and or not"
RESERVED = {word: word.upper() for word in _KEPT.split()}
RESERVED |= {word: f"_{word.upper()}" for word in ("then", "else", "do", "until", "begin")}

_FIRST_WORDS = {
    "SKIP": "skip halt fail break continue print_all", "PRINT": "print output write",
    "ASSERT": "assert assume", "RETURN": "return error", "READ": "read", "FOR": "for",
    "DECLARE": "var int", "_CALL": "call", "_PROC": "proc procedure",
}  # fmt: skip
STATEMENT_WORDS = {word: kind for kind, words in _FIRST_WORDS.items() for word in words.split()}
_CLOSERS = {"fi": "_FI", "endif": "_FI", "end": "_END", "elif": "ELIF"}
_CLOSERS |= dict.fromkeys(("od", "done", "endwhile", "endfor"), "_OD")
FUNCTION_WORDS = ("fun", "function")

ENDS_OPERAND = {"NAME", "INT", "REAL", "MARK", "_RPAR", "_RSQB", "NULL", "TRUE", "FALSE", "OPEN"}
_ENDS_COMPOUND = {"_RBRACE", "_FI", "_OD", "_END"}
_ENDS_STATEMENT = ENDS_OPERAND | _ENDS_COMPOUND | {"_SEMICOLON", "SKIP", "RETURN", "ANNOTATION"}
BEFORE_A_STATEMENT = _ENDS_COMPOUND | {"", "_SEMICOLON", "_THEN", "_ELSE", "_DO", "_BEGIN", "IS"}
BEFORE_A_STATEMENT |= {"REPEAT", "LBRACE", "_COLON", "CHOICE", "ANNOTATION"}
_NO_SEMICOLON_BEFORE = _ENDS_COMPOUND | {"_SEMICOLON", "_ELSE", "ELIF", "_UNTIL", "_RPAR", "CHOICE"}
SIGNS = ("PLUS", "MINUS", "STAR", "DIVIDE")
_IN_A_PLACE = {"NAME", "INT", "_LSQB", "_RSQB", *SIGNS}
_PLAIN = {"NAME", "INT", "_LPAR", "_RPAR", "COMPARE", "EQUALS", "_ASSIGN", *SIGNS}
#: The words that are keywords in some places.
_SPECIAL_WORDS = {
    *RESERVED,
    *STATEMENT_WORDS,
    *_CLOSERS,
    "div",
    "mod",
    "to",
    "new",
    "program",
    "input",
}
_END = Token("$END", "")


def retyped(token: Token, kind: str) -> Token:
    if token.type == kind:
        return token
    where = token.start_pos, token.line, token.column, token.end_line, token.end_column
    return Token(kind, token.value, *where)


def spelling(token: Token) -> str:
    return token.lower() if token.isupper() else str(token.value)


class Cursor:
    """The tokens that are still to come."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens, self._position = tokens, 0
        #: A procedure may be called `write` or `print`, also before its definition.
        self.defined = _defined_in(tokens)

    def peek(self, ahead: int = 0) -> Token:
        at = self._position + ahead
        return self._tokens[at] if at < len(self._tokens) else _END

    def take(self, count: int = 1) -> Token:
        """The first of so many tokens. At the end it is empty, so it counts as false."""
        at = self._position
        self._position += count
        return self._tokens[at] if at < len(self._tokens) else _END

    def take_while(self, is_wanted: Callable[[Token], bool]) -> Sequence[Token]:
        tokens, start = self._tokens, self._position
        end = next((n for n in range(start, len(tokens)) if not is_wanted(tokens[n])), len(tokens))
        self._position = end
        return tokens[start:end]

    def sees(self, *kinds: str) -> bool:
        return all(self.peek(ahead).type == kind for ahead, kind in enumerate(kinds))

    def follows_a_variable(self, ahead: int = 0) -> bool:
        """Does the rest of an assignment come, or the `:` of a label?"""
        first, second = self.peek(ahead), self.peek(ahead + 1)
        if first.type in SIGNS:
            is_step = first == second and self.peek(ahead + 2).type not in ("NAME", "INT", "_LPAR")
            return second.type == "EQUALS" or is_step
        return first.type in ("_ASSIGN", "EQUALS", "_COLON") or (first == "[" and second != "]")

    def label_length(self) -> int:
        """In tokens, of a `^4`, `[4]` or `[4,5]` that comes next."""
        shapes = ["MARK"], ["_LSQB", "INT", "_RSQB"], ["_LSQB", "INT", "_COMMA", "INT", "_RSQB"]
        return next((len(shape) for shape in shapes if self.sees(*shape)), 0)

    def take_label(self) -> list[Token]:
        parts = [self.take() for _ in range(self.label_length())]
        return [parts[0].update("MARK", "".join(parts))] if parts else []

    def function_header(self, first: Token, may_be_a_prototype: bool = False) -> list[Token]:
        """Take `f(a, b)`, `fun f(a)` or `int *f(int a[])` if a body follows, as `fun f(*a)`."""
        ahead, name = 0, first
        if first.value in (*FUNCTION_WORDS, "int", "void") and self.peek().value != "(":
            while self.peek(ahead).type == "STAR":
                ahead += 1
            name, ahead = self.peek(ahead), ahead + 1
        if name.type != "NAME" or self.peek(ahead).value != "(":
            return []
        header = [retyped(first, "_FUN"), name, self.peek(ahead)]
        while (token := self.peek(ahead := ahead + 1)) != ")":
            if token == "[" and header[-1].type in ("NAME", "_LPAR", "_COMMA"):
                # An array is passed as a reference, whatever size is written.
                header.insert(len(header) - (header[-1].type == "NAME"), retyped(token, "STAR"))
                while token and token != "]":
                    token = self.peek(ahead := ahead + 1)
                if self.peek(ahead + 1) == "[":
                    raise unsupported(token, ARRAYS_OF_ARRAYS)
            elif token.type not in ("NAME", "STAR", "_COMMA"):
                return []
            elif token == "char" and self.peek(ahead + 1) == "*":
                continue
            elif token not in ("int", "void"):
                header.append(token)
        # `char *argv[]` has two marks.
        header = [t for t, u in zip(header, [*header[1:], _END]) if not t.type == u.type == "STAR"]
        if self.peek(ahead + 1) == ";" and name is not first and may_be_a_prototype:
            self.take(ahead + 2)
            return [retyped(first, "EMPTY")]
        if self.peek(ahead + 1) != "{":
            return []
        self.take(ahead + 1)
        for kind, following in pairwise(header[2:]):
            if kind.type == following.type == "NAME":
                raise unsupported(kind, f"`{kind}` as the type of a parameter; it has only `int`")
        return [*header, token]


def _defined_in(tokens: Sequence[Token]) -> set[str]:
    """The names in `proc p(` and in `f(…) {`."""
    words = [token.value for token in tokens]
    found = set[str]()
    openers = list[int]()
    for position, word in enumerate(words):
        if word == "(":
            openers.append(position)
            if position > 1 and words[position - 2] in ("proc", "procedure", "PROC", "PROCEDURE"):
                found.add(words[position - 1])
        elif word == ")" and openers:
            opener = openers.pop()
            if words[position + 1 : position + 2] == ["{"] and _starts_a_header(words, opener - 1):
                found.add(words[opener - 1])
    return found - {"if", "while", "for", "switch", "IF", "WHILE", "FOR"}


def _starts_a_header(words: Sequence[str], name: int) -> bool:
    """In `while x < f(y) {` it does not, since the call is a part of the test."""
    before = words[name - 1] if name > 0 else ";"
    is_a_pointer = before == "*" and words[name - 2] in ("int", "*")
    return is_a_pointer or before in (*FUNCTION_WORDS, "int", "void", ";", "}")


def statement_word(token: Token, cursor: Cursor) -> str | None:
    """The keyword that a name is at the start of a statement."""
    kind = STATEMENT_WORDS.get(spelling(token))
    if spelling(token) == "input" and cursor.sees("NAME"):
        return "READ"
    if kind == "DECLARE" and cursor.sees("_LSQB") and cursor.peek(2) == "]":
        return kind if cursor.peek(3).type == "NAME" else None  # int[9] A
    if kind == "ASSERT" and cursor.sees("_LSQB") and cursor.peek(2) != "]":
        return kind if _is_bracketed_test(cursor) else None
    if not kind or cursor.follows_a_variable():
        return None
    is_call = token in cursor.defined or kind in ("_CALL", "_PROC", "DECLARE", "SKIP")
    return None if is_call and cursor.sees("_LPAR") else kind


def _is_bracketed_test(cursor: Cursor) -> bool:
    ahead, depth = 1, 1
    while depth and (token := cursor.peek(ahead)):
        ahead, depth = ahead + 1, depth + (token == "[") - (token == "]")
    return cursor.peek(ahead).type not in ("_ASSIGN", "EQUALS", "_LSQB", *SIGNS)


def while_tokens(raw: Sequence[Token]) -> list[Token]:
    tokens: list[Token] = []
    cursor, previous, starts, is_place = Cursor(raw), "", True, True
    #: For each open `[`: is it around a block, rather than an index?
    brackets: list[bool] = []
    while token := cursor.take():
        # Most tokens are the signs, numbers and names of an expression, which stay as they are.
        if not (starts or is_place) and previous in _PLAIN and _is_plain(token):
            tokens += [token, *cursor.take_while(_is_plain)]
            previous = tokens[-1].type
            continue
        kind = token.type
        rest: list[Token] = []
        if kind == "NAME":
            kind, rest = _word(token, previous, starts, cursor)
        elif kind == "_LSQB" and cursor.sees("_RSQB"):
            kind, token = "CHOICE", token.update(value=token + cursor.take())
        elif kind == "_LSQB":
            brackets.append(previous not in ENDS_OPERAND)
        elif kind == "_RSQB" and brackets and brackets.pop():
            rest = cursor.take_label()
        is_annotated = kind == "ANNOTATION" and previous in (*ENDS_OPERAND, "SKIP", "RETURN")
        if is_annotated or (previous in _ENDS_COMPOUND and kind not in _NO_SEMICOLON_BEFORE):
            tokens.append(retyped(token, "_SEMICOLON"))
        elif previous == "_SEMICOLON" and kind in ("_ELSE", "ELIF"):
            tokens.pop()
        tokens.append(retyped(token, kind))
        tokens += rest
        opens = kind in ("_LPAR", "_LSQB") and (starts or previous == "FOR")
        is_place = (starts or is_place) and kind in _IN_A_PLACE
        is_step = is_place and kind == previous and _ends_in_a_step(tokens)
        if kind == "_PROC":  # Its header has been taken too, as far as its `is`.
            previous = "IS"
        elif is_step and all(brackets):  # `x++` ends a statement, as a number would.
            previous = "INT"
        else:
            previous = kind
        starts = opens or previous in BEFORE_A_STATEMENT
    return tokens


def _is_plain(token: Token) -> bool:
    return token.type in _PLAIN and token.value.lower() not in _SPECIAL_WORDS


def _word(token: Token, previous: str, starts: bool, cursor: Cursor) -> tuple[str, list[Token]]:
    """The type of a word, and the tokens after it that belong to it."""
    kind = "NAME"
    if token.value.lower() in _SPECIAL_WORDS:
        kind = RESERVED.get(spelling(token)) or _soft_keyword(token, previous, starts, cursor)
    if kind in ("PRINT", "ASSERT", "NEW") and token in cursor.defined and cursor.sees("_LPAR"):
        kind = "NAME"
    if kind == "_PROC":
        return kind, _procedure_header(cursor)
    if kind == "_END":
        return kind, cursor.take_label()
    if kind in ("NAME", "DECLARE") and starts and (header := cursor.function_header(token)):
        return "_FUN", header[1:]
    return kind, []


def _ends_in_a_step(tokens: Sequence[Token]) -> bool:
    """`x++` ends a statement, as an operand does."""
    return len(tokens) > 2 and tokens[-1] in ("+", "-") and tokens[-3].type in ("NAME", "_RSQB")


def _soft_keyword(token: Token, previous: str, starts: bool, cursor: Cursor) -> str:
    word = spelling(token)
    if word in _CLOSERS and previous in _ENDS_STATEMENT:
        length = cursor.label_length()
        is_assigned = starts and cursor.follows_a_variable(length) and cursor.peek(length) != "["
        is_indexed = starts and cursor.peek(length) == "[" and not _starts_a_block(cursor, length)
        return "NAME" if is_assigned or is_indexed else _CLOSERS[word]
    if previous in ENDS_OPERAND:
        if word in ("div", "mod", "to"):
            return "_TO" if word == "to" else "DIVIDE"
        starts = previous == "_RPAR"  # After the head of a `for`.
    if word == "new" and cursor.sees("_LPAR"):
        return "NEW"
    if word == "program" and not previous and not cursor.follows_a_variable():
        return "_BEGIN"
    return (starts and statement_word(token, cursor)) or "NAME"


def _starts_a_block(cursor: Cursor, ahead: int) -> bool:
    """Is the `[` there that of `[x := …]` or `[call …]`, rather than an index?"""
    first, second = cursor.peek(ahead + 1), cursor.peek(ahead + 2)
    is_statement = first in ("skip", "print") or (first == "call" and second.type == "NAME")
    return first == "]" or is_statement or second.type == "_ASSIGN"


def _procedure_header(cursor: Cursor) -> list[Token]:
    """From the name to the label of `is`."""
    header = [cursor.take()]
    while cursor.peek().type in ("NAME", "STAR", "_COMMA", "_SEMICOLON", "_LPAR"):
        token = cursor.take()
        kind = "RESULTS" if token == ";" else RESERVED.get(spelling(token), token.type)
        if spelling(token) in ("val", "res") and cursor.peek().type in ("NAME", "STAR"):
            kind = token.upper()
        if kind == header[-1].type == "NAME":
            return [*header, retyped(token, "VALUE")]  # A comma is missing.
        if kind == "NAME" and cursor.sees("_LSQB", "_RSQB"):
            kind, _ = "ARRAY", cursor.take(2)
        header.append(retyped(token, kind))
    if cursor.sees("_RPAR", "NAME") and spelling(cursor.peek(1)) in ("is", "begin"):
        header += [cursor.take(), retyped(cursor.take(), "IS"), *cursor.take_label()]
    return [token for token in header if token]
