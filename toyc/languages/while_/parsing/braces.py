"""Finding the assertions of a Hoare triple, such as `{x > 0}`, among the blocks in braces.

Mostly no statement could be meant. But `{x = 0}` could also assign. It is an assertion if the file
assigns with `:=`, unless it is all the body of an `if`, a loop or a function.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from lark import Token

from toyc.languages.annotations.clauses import ANNOTATION, Written
from toyc.languages.refusals import Refused
from toyc.languages.while_.parsing.lexer import are_adjacent
from toyc.languages.while_.parsing.tokens import FUNCTION_WORDS, SIGNS, STATEMENT_WORDS, spelling

_STARTS_A_STATEMENT = {*STATEMENT_WORDS, "if", "while", "repeat", "do", "goto", "begin", "input"}
_OF_LOOPS = ("inv", "invariant", "variant", "bd", "bound")
_QUANTIFIERS = ("forall", "exists", "∀", "∃")
_BEFORE_A_BODY = ("do", "then", "else")
_AFTER_A_BODY = (";", ")", "}", "od", "fi", "end", "done", "endif", "else", "elif", "until", "")


def without_assertions(
    tokens: Sequence[Token], annotations: list[Written], refuses_doubt: bool
) -> list[Token]:
    """The tokens, with just one for each assertion. That is added to the `annotations`."""
    outside: list[Token] = []
    assigns_with_colon = any(token.type == "_ASSIGN" for token in tokens)
    targets = {name.value for word, name in pairwise(tokens) if spelling(word) == "goto"}
    opener, is_doubled = None, False
    for token, following in zip(tokens, [*tokens[1:], Token("$END", "")]):
        if is_doubled:  # The second `}` of `{{ … }}`.
            is_doubled = False
            continue
        outside.append(token)
        if token == "{":
            opener = len(outside) - 1
        if token != "}" or opener is None:
            continue
        start, opener = opener, None
        inside = outside[start + 1 : -1]
        has_a_name = len(inside) > 2 and inside[1] == ":" and inside[0] not in targets
        formula = inside[2:] if has_a_name else inside
        is_of_a_loop = has_a_name and inside[0].lower() in _OF_LOOPS
        is_a_list = outside[start - 1 : start] in (["="], [":="], [","])
        if is_a_list or not (is_of_a_loop or _may_be_a_formula(formula)):
            continue
        follows_a_test = _is_in_a_head(outside, start) and spelling(following) in ("do", "{")
        has_statements = ";" in inside and not any(word in _QUANTIFIERS for word in inside)
        if (has_statements or _may_assign(formula)) and not (follows_a_test or is_of_a_loop):
            if _is_a_body(outside, start, following):
                continue
            # One `=` in a file with `:=` compares, and several in a file without it assign.
            if refuses_doubt and has_statements == assigns_with_colon:
                raise Refused(
                    inside[0], "this may assign or assert; write `:=`, or `==` and no `;`"
                )
            if has_statements or not assigns_with_colon:
                continue
        mark = outside[start].update(ANNOTATION, str(len(annotations)))
        before = outside[start - 1] if start else following
        is_doubled = (before, following) == ("{", "}") and are_adjacent(before, outside[start])
        is_named = follows_a_test and spelling(before) in _OF_LOOPS[:2]
        outside[start - (is_named or is_doubled) :] = [mark]
        annotations.append(Written([*inside, token], True, follows_a_test))
    return outside


def names_a_loop(written: Written) -> bool:
    """Is it an invariant or a variant?"""
    first, second = written.tokens[:2]
    is_a_word = second == ":" or (second.type in ("NAME", "INT", "_LPAR") and first != "bound")
    return written.follows_a_test or (first.lower() in _OF_LOOPS and is_a_word)


def _may_be_a_formula(inside: Sequence[Token]) -> bool:
    types = [token.type for token in inside]
    if not inside or spelling(inside[0]) in _STARTS_A_STATEMENT or "_ASSIGN" in types:
        return False
    if any(spelling(b) in _STARTS_A_STATEMENT for a, b in pairwise(inside) if a == ";"):
        return False
    is_an_update = any(a in SIGNS and b == "EQUALS" for a, b in pairwise(types))
    is_a_call = (
        types[:2] == ["NAME", "_LPAR"] and len(_outermost(inside)) == 1 and inside[0] != "not"
    )
    has_a_label = types[:2] == ["NAME", "_COLON"]
    compares = "COMPARE" in types or "EQUALS" in types
    is_a_truth = len(inside) == 1 and inside[0].lower() in ("true", "false", "⊤", "⊥")
    return is_a_truth or (compares and not (is_an_update or is_a_call or has_a_label))


def _outermost(tokens: Sequence[Token]) -> list[Token]:
    """Without the brackets and what is in them."""
    found, depth = [], 0
    for token in tokens:
        depth += token in ("(", "[")
        if not depth:
            found.append(token)
        depth -= token in (")", "]")
    return found


def _may_assign(inside: Sequence[Token]) -> bool:
    """Does it start with a place and `=`? A statement in brackets might, too."""
    types = [token.type for token in _outermost(inside) if token.type != "STAR"]
    is_a_product = any(token.type == "STAR" for token in _outermost(inside)[1:2])
    return (types[:2] == ["NAME", "EQUALS"] and not is_a_product) or (not types and "=" in inside)


def _is_in_a_head(tokens: Sequence[Token], position: int) -> bool:
    """Does it follow the test of an `if` or a loop, or the parameters of a function?"""
    depth = 0
    for before in range(position - 1, -1, -1):
        word = spelling(tokens[before])
        depth += (word == ")") - (word == "(")
        if word in ("if", "while", "for", *FUNCTION_WORDS) and not depth:
            return True
        if depth < 0 or (word in (";", ":=", "{", "}", *_BEFORE_A_BODY) and not depth):
            break
    return False


def _is_a_body(tokens: Sequence[Token], position: int, following: Token) -> bool:
    if _is_in_a_head(tokens, position):
        return True
    if not position or spelling(keyword := tokens[position - 1]) not in _BEFORE_A_BODY:
        return False
    # No `;` is needed after a brace, so only the layout shows whether the body goes on.
    start = position - 1
    while start and tokens[start - 1].line == keyword.line:
        start -= 1
    is_outside = following.line != keyword.line and (following.column or 0) <= (
        tokens[start].column or 0
    )
    return spelling(following) in _AFTER_A_BODY or is_outside
