"""Building the syntax tree. The parser calls a method as it reduces, so nothing recurses.

Each method has the name of a rule in `grammar.lark`, and gets the parts that the rule has matched.
Shorthands end here: `x += 1` becomes `x := x + 1`, and a `for` becomes a `while`.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lark import Token, Transformer

import toyc.languages.syntax as ast
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.traversal import rewritten, walk
from toyc.languages.tree import Body, Definition, Procedure, Tree
from toyc.languages.while_.parsing.foreign_features import ON_BITS

_SPELLINGS = {
    "add": "+", "sub": "-", "mul": "* × ⋆ ∗ ·", "div": "/ div", "mod": "% mod",
    "eq": "= ==", "ne": "!= <> ≠", "lt": "<", "le": "<= ≤ ⩽", "gt": ">", "ge": ">= ≥ ⩾",
    "and": "and && & ∧", "or": "or || | ∨",
}  # fmt: skip
_BINARY = {symbol: name for name, symbols in _SPELLINGS.items() for symbol in symbols.split()}
_RELATIONS = ("eq", "ne", "lt", "le", "gt", "ge")
_WITHOUT_OPERANDS: dict[str, type[ast.Statement]] = {
    "skip": ast.SkipStatement,
    "halt": ast.HaltStatement,
    "break": ast.Break,
    "continue": ast.Continue,
    "print_all": ast.PrintAll,
}


class Builder(Transformer[Token, Any]):
    def start(self, parts: list[ast.Compound]) -> Tree:
        body = parts[0]
        while len(body.statements) == 1 and isinstance(body.statements[0], ast.Compound):
            body = body.statements[0]
        procedures = [node.procedure for node in body.statements if isinstance(node, Definition)]
        statements = [node for node in body.statements if not isinstance(node, Definition)]
        return Tree(procedures, Body(ast.Compound(body.at, statements)))

    # Procedures and declarations

    def procedure(self, parts: list[Any]) -> Definition:
        name, (inputs, results, is_bare), opener, first, body, closer, last = parts
        signature = ast.Signature(name, inputs, results)
        is_sealed = is_bare and opener.lower() == "begin"
        ends = [
            ast.Boundary(opener, labels=_labels(first)),
            ast.Boundary(closer, labels=_labels(last)),
        ]
        if [type(statement) for statement in body.statements] == [ast.Elided]:
            signature.open_name, ends, body = name.value, [], ast.Compound(body.at, ())
        return Definition(name, Procedure(signature, Body(body), ends, is_sealed))

    def function(self, parts: list[Any]) -> Definition:
        name, *inputs, body = (part for part in parts if part is not None)
        signature = ast.Signature(name, inputs, [], is_function=True)
        ends = ast.Boundary(name), ast.Boundary(name)
        return Definition(name, Procedure(signature, Body(body), ends))

    def parameters(self, parts: list[Any]) -> tuple[list[ast.Name], list[ast.Name], bool]:
        """`val` and `res` hold until the next of them, and a `;` starts the results."""
        inputs: list[ast.Name] = []
        results: list[ast.Name] = []
        current = inputs
        for part in parts:
            if isinstance(part, ast.Name):
                current.append(part)
            elif part is not None:
                current = inputs if part.type == "VAL" else results
        return inputs, results, [p.type for p in parts if isinstance(p, Token)] == ["RESULTS"]

    def declared(self, parts: list[Any]) -> ast.Name:
        *stars, name = (part for part in parts if part is not None)
        return ast.Name(name, is_reference=bool(stars))

    def array_parameter(self, parts: list[Token]) -> ast.Name:
        return ast.Name(parts[0], is_reference=True)

    def declarations(self, parts: list[Any]) -> ast.Series:
        return ast.series(*parts)

    def declare(self, parts: list[Any]) -> ast.Declaration:
        name, *rest = parts
        return ast.Declaration(name.at, name, self.value(rest[-1]) if rest and rest[-1] else None)

    def array(self, parts: list[Any]) -> ast.Declaration:
        name, size = parts
        return ast.Declaration(name.at, name, ast.New(name.at, self.value(size)))

    def arrays(self, parts: list[Any]) -> ast.Series:
        word, size, *names = parts
        return ast.series(word, *(self.array([name, copy_of(size)]) for name in names))

    # Statements

    def sequence(self, parts: list[ast.Statement]) -> ast.Compound:
        return ast.Compound(parts[0].at, parts)

    def braces(self, parts: list[Any]) -> ast.Compound:
        brace, inside = parts
        return ast.Compound(brace, inside.statements if inside else [])

    def if_(self, parts: list[Any]) -> ast.IfStatement:
        word, test, *arms = parts
        return ast.IfStatement(word, self.test(test), *arms)

    def while_(self, parts: list[Any]) -> ast.WhileLoop:
        word, test, body = parts
        return ast.WhileLoop(word, self.test(test), body)

    def repeat(self, parts: list[Any]) -> ast.RepeatLoop:
        word, body, test = parts
        return ast.RepeatLoop(word, test, body)

    def for_(self, parts: list[Any]) -> ast.Compound:
        word, first, test, step, body = parts
        test = self.test(test) if test else ast.Boolean(word, True)
        loop = ast.WhileLoop(word, test, body, step or ast.series(word))
        return ast.Compound(word, [first, loop] if first else [loop])

    def for_to(self, parts: list[Any]) -> ast.Compound:
        word, name, *_, low, high, body = parts
        first = self.assign([ast.Name(name), low])
        test = ast.UpTo(name, "le", ast.Name(name), high)
        step = self.increment([ast.Name(name), name.update("PLUS", "+")])
        return self.for_([word, first, test, step, body])

    def choice(self, parts: list[Any]) -> ast.IfStatement:
        left, bars, right = parts
        return ast.IfStatement(left.at, coin_toss(bars), left, right)

    def elided(self, parts: list[Token]) -> ast.Elided:
        return ast.Elided(parts[0])

    def named(self, parts: list[Any]) -> ast.Named:
        return ast.Named(*parts)

    def annotated(self, parts: list[Any]) -> ast.Series:
        """A comment is no body, so `then` also governs the statement after it."""
        return ast.series(parts[0], ast.AnnotationMark(parts[0]), *filter(None, parts[1:]))

    def labelled(self, parts: list[Any]) -> ast.Node:
        node: ast.Node = parts[0]
        node.labels = _labels(parts[1]) or node.labels
        return node

    def assign(self, parts: list[Any]) -> ast.Assignment:
        place = parts[0]
        if not isinstance(place, ast.Name | ast.Subscript):
            raise Refused(place.first_token(), "only a variable or a cell can be assigned")
        return ast.Assignment(place.first_token(), place, self.value(parts[-1]))

    def update(self, parts: list[Any]) -> ast.Assignment:
        place, sign, *_, value = parts
        return self.assign([place, self.binary([copy_of(place), sign, value])])

    def increment(self, parts: list[Any]) -> ast.Assignment:
        place, sign = parts[:2] if isinstance(parts[0], ast.Node) else (parts[-1], parts[0])
        if sign.type != "STEP" and place is parts[0] and place.at.type == "STAR":
            raise unsupported(sign, "pointer arithmetic")
        return self.update([place, sign, ast.number(1, sign)])

    def simple(self, parts: list[Any]) -> ast.Statement:
        """A word and its operands."""
        at, *operands = (part for part in parts if part is not None)
        word = at.lower()
        if word in _WITHOUT_OPERANDS:
            return _WITHOUT_OPERANDS[word](at)
        if word in ("assert", "assume"):
            (test,) = operands
            labels, test.labels = test.labels, ()
            return ast.Assertion(at, self.test(test), word, labels=labels)
        if word in ("return", "fail", "error"):
            value = self.value(operands[0]) if operands else None
            return ast.ReturnStatement(at, value) if word == "return" else ast.Fail(at, value)
        if len(operands) == 1 and isinstance(operands[0], ast.ExpressionList):
            operands = list(operands[0].members)
        return ast.PrintStatement(at, [self.value(operand) for operand in operands])

    def read(self, parts: list[Any]) -> ast.Statement:
        word, *places = parts
        reads = [replace(self.assign([place, ast.Input(word)]), at=word) for place in places]
        return ast.series(word, *reads) if len(reads) > 1 else reads[0]

    def goto(self, parts: list[Token]) -> ast.Goto:
        return ast.Goto(*parts)

    def perform(self, parts: list[ast.Expression]) -> ast.Perform:
        return ast.Perform(parts[0].at, parts[0])

    # Expressions. While keeps tests and integers apart; C's builder converts between them.

    def test(self, node: ast.Expression) -> ast.Expression:
        return node

    def value(self, node: ast.Expression) -> ast.Expression:
        return node

    def binary(self, parts: list[Any]) -> ast.Binary:
        left, sign, right = parts
        operator = _BINARY[sign.lower()]
        if sign in ("&", "|"):
            _require_plain_tests(left, sign, right)
        if operator in ("and", "or"):
            return ast.Connective(sign, operator, self.test(left), self.test(right))
        kind = ast.Relation if operator in _RELATIONS else ast.Arithmetic
        return kind(sign, operator, self.value(left), self.value(right))

    def prefix(self, parts: list[Any]) -> ast.Expression:
        sign, operand = parts
        if sign.type == "NOT":
            return ast.Not(sign, self.test(operand))
        if sign.type == "MINUS" and isinstance(operand, ast.Number) and operand.at[0] != "-":
            return ast.Number(sign.update(value=f"-{operand.at}"))
        return ast.Signed(sign, self.value(operand), is_negative=sign.type == "MINUS")

    def dereference(self, parts: list[Any]) -> ast.Subscript:
        star, pointer = parts
        return ast.Subscript(star, pointer, ast.number(0, star))

    def address(self, parts: list[Any]) -> ast.AddressOf:
        sign, place = parts
        if not isinstance(place, ast.Name | ast.Subscript):
            raise Refused(sign, "only a variable has an address")
        return ast.AddressOf(sign, place)

    def load(self, parts: list[ast.Expression]) -> ast.Subscript:
        pointer, index = parts
        return ast.Subscript(pointer.at, pointer, self.value(index))

    def leaf(self, parts: list[Token]) -> ast.Expression:
        match (token := parts[0]).type:
            case "NAME":
                return ast.Name(token)
            case "INT":
                return ast.Number(token)
            case "REAL":
                return ast.Number(token.update(value=token.partition(".")[0]))
            case "NULL":
                return ast.Null(token)
            case "OPEN":
                return ast.Open(token)
        return ast.Boolean(token, token.type == "TRUE")

    def new(self, parts: list[Any]) -> ast.New:
        word, size = parts[:2]
        return ast.New(word, self.value(size or ast.number(ast.DEFAULT_CELLS, word)))

    def call(self, parts: list[Any]) -> ast.Expression:
        return ast.FunctionCall(parts[0], [self.value(part) for part in parts[1:] if part])

    def any_between(self, parts: list[Any]) -> ast.Input:
        """`[a, b]` is `rand(a, b)`."""
        low, high = parts[-2:]
        return ast.Input(low.first_token(), [self.value(low), self.value(high)])

    def tuple_(self, parts: list[ast.Expression]) -> ast.ExpressionList:
        return ast.ExpressionList(parts[0].first_token(), parts)


def _require_plain_tests(left: ast.Expression, sign: Token, right: ast.Expression) -> None:
    """Some courses write `&` and `|` for `and` and `or`. That is read where C would agree."""
    if not (isinstance(left, ast.Test) and isinstance(right, ast.Test)):
        raise unsupported(sign, f"{ON_BITS}; `{sign}` can stand only between two tests")
    if any(isinstance(node, ast.Effect | ast.Assignment) for node in walk(right)):
        text = f"`{sign}` may or may not evaluate its right side, which has an effect"
        raise Refused(sign, f"{text}; write `{sign}{sign}`")


def _labels(mark: Token | None) -> Sequence[Token]:
    """The numbers of `^4`, `^4_5`, `⁴₅` or `[4,5]`."""
    if not mark:
        return ()
    text = unicodedata.normalize("NFKC", re.sub("(?<![₀-₉])(?=[₀-₉])", "_", mark))
    return [mark.update(value=digits.lstrip("0") or "0") for digits in re.findall("[0-9]+", text)]


def coin_toss(at: Token) -> ast.Test:
    """The test of a free choice. It has no label."""
    coin = ast.Open(at, (ast.number(0, at), ast.number(1, at)))
    return ast.Relation(at, "eq", coin, ast.number(0, at), labels=ast.no_label(at))


def copy_of(root: ast.Expression) -> ast.Expression:
    """Of an expression that is written once and evaluated twice."""

    def copied(_: ast.Node, node: ast.Node) -> ast.Node:
        if isinstance(node, ast.Effect | ast.Assignment):
            raise unsupported(
                node.at, "a call, a read or an assignment in a place that is used twice"
            )
        return replace(node, labels=(), caption="")

    return rewritten(root, copied)
