"""Between lexer and parser, for what looks like C: keywords, numbers and signs of two tokens.

What C has and toyc lacks is refused here by its name, before it can show as a syntax error.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from lark import Token

from toyc.languages.refusals import Refused, unsupported
from toyc.languages.while_.parsing.lexer import are_adjacent
from toyc.languages.while_.parsing.tokens import (
    ENDS_OPERAND,
    RESERVED,
    SIGNS,
    Cursor,
    retyped,
    statement_word,
)

_KEYWORDS = {w: RESERVED[w] for w in ("if", "else", "while", "goto", "null", "true", "false")}
_KEYWORDS["NULL"] = "NULL"
#: They change nothing in a valid program.
_QUALIFIERS = ("const", "register", "inline", "volatile", "signed", "static")
#: C's keywords that toyc lacks, which the other languages may have as names.
_LACKING = dict.fromkeys(("struct", "union"), "records") | dict.fromkeys(
    ("float", "double"), "reals"
)
_LACKING |= {w: f"`{w}`; of C's types it has only `int`" for w in ("char", "short", "long", "bool")}
_LACKING |= {w: f"`{w}`; of C's types it has only `int`" for w in ("unsigned", "size_t", "enum")}
_LACKING |= {"extern": "`extern`", "typedef": "`typedef` outside a whole program in C"}
_LIBRARY = {"switch": "`switch`", "sizeof": "`sizeof`", "puts": "strings"}
_LIBRARY |= {w: f"`{w}`; write `int a[n]` or `new(n)`" for w in ("malloc", "calloc", "realloc")}
_ENDS_A_STATEMENT = ("_SEMICOLON", "EMPTY", "LBRACE", "_RBRACE", "ANNOTATION")
_OPERANDS = ("NAME", "INT", "_LPAR")
_ESCAPES = {"0": "\0", "n": "\n", "r": "\r", "t": "\t"}


def c_tokens(raw: Sequence[Token], dialect: str) -> list[Token]:
    cursor = Cursor(list(_without_qualifiers(raw)))
    tokens = list[Token]()
    #: Where a file assigns with `:=`, an `=` in a test compares.
    equals_compares = any(token.type == "_ASSIGN" for token in raw)
    #: For each open `(` the token before it, and for each open `{` whether it holds values.
    openers: list[str] = []
    holds_values: list[bool] = []
    previous, starts, questions = "", True, 0
    while token := cursor.take():
        kind, ends_a_head = token.type, False
        may_define = kind == "NAME" and starts and token not in (*_KEYWORDS, *_LIBRARY)
        if may_define and (header := cursor.function_header(token, may_be_a_prototype=True)):
            tokens += header
            previous = tokens[-1].type
            continue
        _refuse_what_is_lacking(token, previous, starts, cursor)
        if kind == "NAME":
            kind = _word(token, starts, cursor, dialect)
        elif kind == "REAL" and (dialect != "c" or cursor.defined):
            raise unsupported(token, "reals")
        elif kind in ("INT", "BASED", "CHARACTER"):
            token, kind = _as_decimal(token, cursor, dialect), "INT"
        elif (kind == "COMPARE" and token in ("==", "!=") and dialect != "tip") or (
            kind == "EQUALS" and equals_compares and _is_in_a_test(openers, tokens)
        ):
            kind = "EQUALITY"
        elif kind in SIGNS and cursor.sees("EQUALS"):
            kind, _ = "UPDATE", cursor.take()
        elif kind in ("PLUS", "MINUS") and _is_a_step(token, previous, starts, cursor, dialect):
            kind, _ = "STEP", cursor.take()
        elif token == "?":
            kind, questions = "QUESTION", questions + 1
        elif kind == "_SEMICOLON" and starts and not openers:
            kind = "EMPTY"
        elif kind == "_LPAR":
            openers.append(previous)
        elif kind == "_RPAR" and openers:
            ends_a_head = openers.pop() in ("IF", "WHILE", "FOR")
        elif kind == "LBRACE":
            holds_values.append(previous == "EQUALS")
        elif kind == "_RBRACE" and holds_values and holds_values.pop():
            tokens.append(token)
            previous, starts = "_RPAR", False
            continue
        elif kind == "_RBRACE" and previous not in _ENDS_A_STATEMENT:
            tokens.append(retyped(token, "_SEMICOLON"))
        tokens.append(retyped(token, kind))
        is_a_label = kind == "_COLON" and not questions
        questions -= kind == "_COLON" and not is_a_label
        starts = ends_a_head or is_a_label or (kind == "_LPAR" and previous == "FOR")
        starts |= kind in (*_ENDS_A_STATEMENT, "_ELSE", "DO") and holds_values[-1:] != [True]
        previous = kind
    return tokens


def _is_in_a_test(openers: Sequence[str], tokens: Sequence[Token]) -> bool:
    if openers[:1] != ["FOR"]:
        return bool(openers)
    start = next(n for n in reversed(range(len(tokens))) if tokens[n].type == "FOR")
    return [token.type for token in tokens[start:]].count("_SEMICOLON") == 1


def _without_qualifiers(raw: Sequence[Token]) -> Iterator[Token]:
    depth = 0
    for token, following in zip(raw, [*raw[1:], raw[-1]]):
        depth += (token == "{") - (token == "}")
        if token not in _QUALIFIERS or following.type != "NAME":
            yield token
        elif token == "static" and depth:
            raise unsupported(token, "`static` variables in a function; make it a global")


def _refuse_what_is_lacking(token: Token, previous: str, starts: bool, cursor: Cursor) -> None:
    following = cursor.peek()
    declares = following.type == "NAME" or (
        starts and following in ("{", "*") and cursor.peek(1) != "="
    )
    if token in _LACKING and declares:
        raise unsupported(token, _LACKING[token])
    if token in _LIBRARY and following == "(" and token not in cursor.defined:
        raise unsupported(token, _LIBRARY[token])
    if previous == "_LPAR" and token in ("int", "void", *_LACKING):
        beyond = cursor.peek(1)
        if (following, beyond) == ("*", ")") or (following == ")" and beyond.type in _OPERANDS):
            raise unsupported(token, "casts")


def _word(token: Token, starts: bool, cursor: Cursor, dialect: str) -> str:
    following = cursor.peek().type
    if token in _KEYWORDS:
        return _KEYWORDS[token]
    if token in cursor.defined and following == "_LPAR":
        return "NAME"
    if token in ("printf", "scanf") and following == "_LPAR":
        if not starts:
            raise unsupported(token, f"the value of `{token}`; make the call a statement")
        return token.upper()
    if starts and token == "do" and not (following != "PLUS" and cursor.follows_a_variable()):
        return "DO"
    if starts and (kind := statement_word(token, cursor)):
        return kind
    if token == "alloc" and (dialect == "tip" or following in ("NAME", "INT")):
        return "ALLOC"
    return "NEW" if token == "new" and following == "_LPAR" and dialect != "tip" else "NAME"


def _is_a_step(sign: Token, previous: str, starts: bool, cursor: Cursor, dialect: str) -> bool:
    """`x--x` is a difference, and in TIP `--x` is an operand."""
    if not (cursor.peek() == sign and are_adjacent(sign, cursor.peek())):
        return False
    is_between = previous in ENDS_OPERAND and cursor.peek(1).type in ("NAME", "INT")
    is_of_a_number = previous not in ENDS_OPERAND and cursor.peek(1).type == "INT"
    return (
        starts
        or cursor.peek(1) in (";", ")")
        or not (is_between or is_of_a_number or dialect == "tip")
    )


def _as_decimal(token: Token, cursor: Cursor, dialect: str) -> Token:
    if cursor.sees("NAME") and are_adjacent(token, cursor.peek()):
        is_real = re.match(r"[eEfF]", cursor.peek())
        raise unsupported(token, "reals" if is_real else "a suffix on a number")
    if token.type == "CHARACTER":
        return token.update(value=str(ord(_ESCAPES.get(token[2], token[-2]))))
    is_octal = dialect == "c" and token.type == "INT" and token[0] == "0"
    if is_octal and not set(token).isdisjoint("89"):
        raise Refused(token, "in C a number that starts with 0 is octal, so it has no 8 or 9")
    if token.type == "BASED" or is_octal:
        value = int(token, 8 if is_octal else 0)
        return token.update(value=str(min(value, 2**64)))
    return token
