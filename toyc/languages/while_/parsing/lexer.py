"""The tokens of While and of the languages that look like C. Keywords are still names here."""

from __future__ import annotations

import re
from itertools import accumulate

from lark import Token

from toyc.languages.parsing import STRAY, error_at
from toyc.support.errors import Source
from toyc.support.limits import DEEPEST_BRACKETS

COMMENT = r"/\*[\s\S]*?(?:\*/|\Z)|(?://|#)[^\n]*"
STRING = r'"(?:[^"\\\n]|\\.)*"'
#: Unicode counts these as letters or digits, but `x²` and `x½` are no names.
_RAISED = "⁰¹²³⁴-⁹ⁱⁿ¼-¾⅐-⅞"
_PATTERNS = {
    "COMPARE": "==|!=|<>|<=|>=|[<>≠≤≥⩽⩾]",
    "AND": "&&|∧",
    "_ASSIGN": ":=|≔",
    "NAME": rf"T_\{{[^{{}}\n]*\}}|[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f\u0900-\u0eff])*",
    "BASED": r"0[xX][0-9a-fA-F]+\b|0[bB][01]+\b",
    "REAL": r"[0-9]+\.0+\b",
    "INT": "[0-9]+",
    "OPEN": r"\.\.\.|…",
    "MARK": r"\^[ \t]*(?:[0-9]+|\{[ \t]*[0-9]+[ \t]*\})(?:_(?:[0-9]+|\{[0-9]+\}))?"
    "|[⁰¹²³⁴-⁹]+[₀-₉]*",
    "OR": r"\|\|?|∨",
    "NOT": "[!¬]",
    "STAR": "[*×⋆∗·]",
    "DIVIDE": "[/%]",
    "STRING": STRING,
    "CHARACTER": r"'(?:[ -&(-\[\]-~]|\\[0nrt\\'])'",
}
_SIGNS = {"EQUALS": "=", "PLUS": "+", "MINUS": "-", "AMPERSAND": "&", "_COLON": ":"}
_SIGNS |= {"_SEMICOLON": ";", "_COMMA": ",", "_LPAR": "(", "_RPAR": ")", "_LSQB": "[", "_RSQB": "]"}
_SIGNS |= {"LBRACE": "{", "_RBRACE": "}"}
_PATTERNS |= {kind: re.escape(sign) for kind, sign in _SIGNS.items()} | {STRAY: "."}
_TYPED = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
#: What is blank, and then one token or the end of the text.
_SCANNER = re.compile(rf"((?:\s+|{COMMENT})*+)([();]|{'|'.join(_PATTERNS.values())}|\Z)")
_NESTING = {"_LPAR": 1, "_LSQB": 1, "LBRACE": 1, "_RPAR": -1, "_RSQB": -1, "_RBRACE": -1}


def tokens_of(text: str) -> list[Token]:
    """A stray character is a token too, so that the parser reports an earlier error first."""
    tokens: list[Token] = []
    types: dict[str, str] = {}
    line, start, line_start = 1, 0, 0
    for blank, word in _SCANNER.findall(text):
        if "\n" in blank:
            line, line_start = line + blank.count("\n"), start + blank.rindex("\n") + 1
        start += len(blank)
        if not word:
            break
        if word not in types:
            types[word] = _type_of(word)
        # Token's own constructor would take as long as all the rest.
        token = str.__new__(Token, word)
        token.type, token.value, token.start_pos, token.end_pos = types[word], word, start, None
        token.line = token.end_line = line
        token.column = start - line_start + 1
        start += len(word)
        token.end_column = start - line_start + 1
        tokens.append(token)
    return tokens


def _type_of(word: str) -> str:
    found = _TYPED.fullmatch(word)
    return (found and found.lastgroup) or STRAY


def lex(source: Source) -> list[Token]:
    if not (tokens := tokens_of(source.text)):
        raise source.error("it holds no program", 1, 1)
    depths = list(accumulate([_NESTING.get(token.type, 0) for token in tokens]))
    if DEEPEST_BRACKETS + 1 in depths:
        token = tokens[depths.index(DEEPEST_BRACKETS + 1)]
        raise error_at(source, token, f"over the nesting limit of {DEEPEST_BRACKETS:,} brackets")
    return tokens


def are_adjacent(first: Token, second: Token) -> bool:
    return second.start_pos == (first.start_pos or 0) + len(first)
