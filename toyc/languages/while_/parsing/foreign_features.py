"""What toyc does not read. The tokens at a syntax error may name the feature."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from lark import Token

from toyc.languages.refusals import FUNCTION_VALUES, unsupported
from toyc.support.errors import Source, ToycError

INDENTATION = "bodies that are marked by indentation alone, unless you say --from indented"
ON_BITS = "C's operators on bits"
ARRAYS_OF_ARRAYS = "arrays of arrays; index one array as in `a[i*n + j]`"

_NAME = r"[^\W\d]\w*"
_START = r"(?:(?<=^ )|(?<=[;{}()] )|(?<= do )|(?<= then )|(?<= else ))"
#: Patterns over the tokens, with a space around each. The first that covers the error is named.
_SIGNS = {
    "Interproc's language": rf"{_NAME} : (?:int|real) [,;)]|returns \((?= (?:\)|{_NAME} :))",
    "Pascal's header; delete the line `program NAME;` and the types": rf"program {_NAME} ;",
    INDENTATION: r"(?:if|while|elif)(?:(?! then | do )[^;:?{])* :",
    "guarded commands": r"(?:do|if) [^;]*?- >(?= .* (?:fi|od) )",
    "exceptions": rf"{_START}(?:try|throw|raise)(?! (?::=|=|:|\[) )(?: \S+)?",
    "threads": r"(?<=[\w)\]}] )par|spawn \{|(?<=; )join \w+ ;",
    "strings": r"[\"'“”]\S*",
    "reals": r"\d+\.0+|\d+ \.(?: \d+)?(?! \.)|\. \d+|"
    rf"\d+ [eE]\d+|"
    rf"(?:float|double|real) {_NAME}",
    "records": rf"(?<=[\w)\]] )(?:\.|- >) {_NAME}|(?<=[=(,c] )\{{ {_NAME} :|struct {_NAME}"
    rf"|\{{ (?:int {_NAME} ;? ?)+\}} {_NAME} \S+",
    FUNCTION_VALUES: rf"(?<!if )(?<!while )(?<!goto )\( (?:\* )?{_NAME} \) \("
    rf"|(?:(?:int|void) {_NAME} \( (?:[^()]* , )?)?int \( \* {_NAME} \)",
    "`let`": rf"let {_NAME} (?::=|=)",
    "variables that hold tests": rf"(?:bool|boolean) {_NAME}",
    "loop invariants without braces; write `{inv: b}` before the loop": r"invariant \w+",
    ARRAYS_OF_ARRAYS: rf"(?:int|var|,) {_NAME} \[ [^][]*\] \[",
    "an array without a size": rf"int {_NAME} \[ \] [;,]",
    "C's types other than `int`": rf"(?:char|long|short|unsigned|static|extern) (?:\* )?{_NAME}",
    "C's `switch`": r"switch \( [^{]*\{",
    "C's `do … while` in While; write `repeat … until`": (
        rf"{_START}do \{{.*\}} while \( [^;]*(?:; \S+|;|\))"
    ),
    "C's `?:` in While": r"\?(?= [^;]* :)",
    "powers; write `x * x` for `x²`": r"(?<=[\w)] )(?:[⁰¹²³⁴-⁹ⁿ]+)",
    "`^`, as a power or on bits": r"(?<=[\w)] )\^\S*",
    ON_BITS: r"[~|]|< <|> >|> >=|< <=|(?<=[\w)\]] )&",
    "hexadecimal or binary numbers in While": r"0[xXbB]\w+",
    "initialiser lists in While, or within each other": r"(?<=\] = )\{(?: \{)?",
    "`++` and `--` inside a While expression": r"(?:\+ \+|- -) [-+*/%<>,;)\]]",
}
#: The tokens that are searched on either side of an error, which bounds the time.
_WINDOW = 200


def feature_in(
    source: Source, tokens: Sequence[Token], error: ToycError, may_be_indented: bool = True
) -> ToycError | None:
    """A feature that only stands near the error is not its cause."""
    places = [(token.line or 0, token.column or 0) for token in tokens]
    at = min(sum(place < (error.line, error.column) for place in places), len(tokens) - 1)
    first = max(0, at - _WINDOW)
    words = [token[:40].replace(" ", "_") for token in tokens[first : at + _WINDOW]]
    text, starts = f" {' '.join(words)} ", list(accumulate([len(w) + 1 for w in words], initial=1))
    for feature, pattern in _SIGNS.items():
        if feature == INDENTATION and not may_be_indented:
            continue
        for match in re.finditer(f"(?<= )(?:{pattern})(?= )", text):
            if match.start() <= starts[at - first] < match.end():
                token = tokens[first + bisect_right(starts, match.start()) - 1]
                return unsupported(token, feature).error(source)
    if may_be_indented and _dedents(tokens, at):
        return unsupported(tokens[at], INDENTATION).error(source)
    return None


def _dedents(tokens: Sequence[Token], at: int) -> bool:
    """Does a statement start there, further left than the body of an `if` or a loop before it?"""
    if not 0 < at < len(tokens) or tokens[at].line == tokens[at - 1].line:
        return False
    if any(token in ("fi", "od", "end", "done", "{") for token in tokens):
        return False
    first = next(n for n, token in enumerate(tokens) if token.line == tokens[at - 1].line)
    is_body = any(token in ("then", "else", "do") for token in tokens[:first])
    is_left = (tokens[at].column or 0) < (tokens[first].column or 0)
    return is_body and is_left and tokens[at].type == "NAME"
