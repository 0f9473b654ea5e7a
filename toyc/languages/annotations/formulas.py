"""A formula of an annotation as an expression of the IR.

Each part is a test, an integer or a pointer. As in C, an integer may stand for a test and a test
for an integer. What the IR lacks is spelled out: `a ==> b` becomes `not a or b`, and the chain `0
<= i < n` becomes `0 <= i and i < n`.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import combinations
from typing import Any

from lark import Token, Tree

import passes.ir.annotations as logic
import passes.ir.operators as op
from passes.ir.c_operators import BIT_AND, BIT_NOT, DISTANCE
from passes.ir.expressions import FALSE, NULL, ONE, TRUE, ZERO, Const, Expr, Op, Var
from passes.ir.types import BOOL, INT, IntegerType, pointer_to
from toyc.languages.refusals import Refused, unsupported

_RELATIONS = {"==": "eq", "=": "eq", "!=": "ne", "<>": "ne", "≠": "ne", "<": "lt", ">": "gt"}
_RELATIONS |= dict.fromkeys(("<=", "≤", "⩽"), "le") | dict.fromkeys((">=", "≥", "⩾"), "ge")
_BINARY = {"+": "add", "-": "sub", "/": "div", "div": "div", "%": "mod", "mod": "mod"}
_BINARY |= {"&": "bitand", "|": "bitor", "^": "bitxor"} | dict.fromkeys("*×⋆∗·", "mul")
_ON_TESTS = {"&": op.AND, "|": op.OR}
_CONSTANTS = {"true": TRUE, "⊤": TRUE, "false": FALSE, "⊥": FALSE, "null": NULL}
_BITS = {"char": 8, "short": 16, "long": 64, "size_t": 64}
#: The largest exponent, and the largest count of a shift.
HIGHEST_POWER, WIDEST_SHIFT = 8, 128
#: More cells than any object has.
_EVERYTHING = 2**64

#: Gives an expression as it was at a label, such as `Pre`.
LookBack = Callable[[Expr, Token], Expr]


def all_of(tests: list[Expr]) -> Expr:
    return reduce(partial(Op, op.AND), tests) if tests else TRUE


def implication(premise: Expr, conclusion: Expr) -> Expr:
    return Op(op.OR, Op(op.NOT, premise), conclusion)


def as_a_number(value: Expr, type: object) -> Expr:
    """The IR keeps an `unsigned long` by its bits, so that a large one looks negative."""
    is_large = isinstance(type, IntegerType) and type.bits == 64 and not type.is_signed
    return Op(logic.CUT, value, site="u64") if is_large else value


class Formulas:
    def __init__(self, names: Mapping[str, Expr], look_back: LookBack, is_c: bool) -> None:
        self._names, self._look_back, self._is_c = dict(names), look_back, is_c
        self._quantifiers = 0

    def test(self, tree: Any) -> Expr:
        value = self.any(tree)
        return value if value.type is BOOL else Op(op.NE, value, Const(0, value.type))

    def integer(self, tree: Any) -> Expr:
        return _as_an_integer(self.any(tree), tree)

    def pointer(self, tree: Any) -> Expr:
        value = self.any(tree)
        if not value.type.is_address:
            raise Refused(_start(tree), "an array or a pointer must stand here")
        return value

    def any(self, tree: Any) -> Expr:
        parts = tree.children
        match tree.data:
            case "name":
                return self._names[parts[0]]
            case "literal":
                return self._literal(parts[0])
            case "not_":
                return Op(op.NOT, self.test(parts[0]))
            case "and_" | "or_":
                return Op(op.AND if tree.data == "and_" else op.OR, *map(self.test, parts))
            case "implies":
                return implication(*map(self.test, parts))
            case "iff":
                return Op(op.EQ, *(Op(op.BOOL2INT, self.test(part)) for part in parts))
            case "choice":
                return _choice(self.test(parts[0]), *self._alike(parts[1], parts[2]))
            case "chain":
                return self._chain(parts[::2], parts[1::2])
            case "binary":
                return self._binary(*parts)
            case "unary":
                return self._unary(*parts)
            case "power":
                return self._power(*parts)
            case "index":
                return _load(self.pointer(parts[0]), self.integer(parts[1]))
            case "quantified":
                return self._quantified(parts[0], parts[1:-1], parts[-1])
            case "at":
                return self._look_back(self.any(parts[1]), parts[2])
            case "call":
                return self._call(parts[0], parts[1:])
        raise Refused(_start(tree), "a range belongs in `\\valid`, `\\separated` or `assigns`")

    def _literal(self, token: Token) -> Expr:
        digits = token.rstrip("uUlL")
        match token.type:
            case "REAL":
                raise unsupported(token, "floating-point numbers")
            case "CHARACTER":
                return Const(ord(ast.literal_eval(token)))
            case "NUMBER" if len(digits) > 60:
                raise Refused(token, "this number is too long")
            case "NUMBER" if self._is_c and re.fullmatch("0[0-7]+", digits):
                return Const(int(digits, 8))
            case "NUMBER":
                return Const(int(digits, 16 if "x" in digits.lower() else 10))
        if token == "\\nothing":
            raise Refused(token, "`\\nothing` belongs after `assigns`")
        return _CONSTANTS[token.lstrip("\\").lower()]

    def _alike(self, left: Any, right: Any) -> tuple[Expr, Expr]:
        """Two integers, or two pointers of which one may be written as 0."""
        a, b = self.any(left), self.any(right)
        if not (a.type.is_address or b.type.is_address):
            return _as_an_integer(a, left), _as_an_integer(b, right)
        a, b = (NULL if side is ZERO else side for side in (a, b))
        if not (a.type.is_address and b.type.is_address):
            raise Refused(_start(left), "this sets a pointer beside an integer")
        return a, b

    def _chain(self, operands: list[Any], signs: list[Token]) -> Expr:
        names = {_RELATIONS[sign] for sign in signs}
        if signs[1:] and ("ne" in names or (names & {"lt", "le"} and names & {"gt", "ge"})):
            raise Refused(signs[1], "a chain must go one way, as in `0 <= i < n`")
        tests: list[Expr] = []
        for left, sign, right in zip(operands, signs, operands[1:]):
            if sign == "=" and self._is_c:
                raise Refused(sign, "an annotation cannot assign; to compare, write `==`")
            a, b = self._alike(left, right)
            if a.type.is_address and _RELATIONS[sign] not in ("eq", "ne"):
                a, b = Op(DISTANCE, a, b), ZERO
            tests.append(Op(_RELATIONS[sign], a, b))
        return all_of(tests)

    def _binary(self, left: Any, sign: Token, right: Any) -> Expr:
        a, b = self.any(left), self.any(right)
        if sign in _ON_TESTS and a.type is b.type is BOOL:
            return Op(_ON_TESTS[sign], a, b)
        if sign == "-" and a.type.is_address and b.type.is_address:
            return Op(DISTANCE, a, b)
        if sign in ("+", "-") and a.type.is_address:
            step = _as_an_integer(b, right)
            return _moved(a, step if sign == "+" else Op(op.NEG, step))
        a, b = _as_an_integer(a, left), _as_an_integer(b, right)
        if sign.type != "SHIFT":
            return Op(_BINARY[sign.lower()], a, b)
        if not (isinstance(b, Const) and b.value <= WIDEST_SHIFT):
            raise unsupported(sign, "a shift in an annotation by anything but a small number")
        factor = 2**b.value
        if sign == "<<":
            return Op(op.MUL, a, Const(factor))
        return Op(op.DIV, Op(BIT_AND, a, Const(-factor)), Const(factor))

    def _unary(self, sign: Token, operand: Any) -> Expr:
        if sign.type == "CAST":
            return (
                NULL if "void" in sign and self.any(operand) is ZERO else self._cast(sign, operand)
            )
        if sign.type == "STAR":
            return _load(self.pointer(operand), ZERO)
        if sign == "&":
            return self._address(operand)
        value = self.integer(operand)
        if sign == "-" and isinstance(value, Const):
            return Const(-value.value)
        return value if sign == "+" else Op(op.NEG if sign == "-" else BIT_NOT, value)

    def _cast(self, sign: Token, operand: Any) -> Expr:
        value = self.integer(operand)
        type = _type_named(re.findall(r"\w+", sign), sign)
        if not type:
            return value
        return Op(logic.CUT, value, site=f"{'i' if type[0] else 'u'}{type[1]}")

    def _power(self, base: Any, exponent: Token) -> Expr:
        if not (exponent.isdigit() and len(exponent) == 1 and int(exponent) <= HIGHEST_POWER):
            raise unsupported(exponent, f"exponents above {HIGHEST_POWER}")
        factors = [self.integer(base)] * int(exponent)
        return reduce(partial(Op, op.MUL), factors) if factors else ONE

    def _quantified(self, word: Token, binders: list[Any], body: Any) -> Expr:
        outer = dict(self._names)
        variables = []
        ranges = list[Expr]()
        type = None
        for *words, name in (binder.children for binder in binders):
            type = _type_named(words, name) if words else type
            self._quantifiers += 1
            variable = self._names[name] = Op(
                logic.BOUND, Const(self._quantifiers), site=name.value
            )
            variables.append(variable)
            if type:
                low = -(2 ** (type[1] - 1)) if type[0] else 0
                ranges.append(Op(op.LE, Const(low), variable))
                ranges.append(Op(op.LT, variable, Const(low + 2 ** type[1])))
        formula = self.test(body)
        is_universal = word == "∀" or "forall" in word
        self._names = outer
        if ranges:
            guard = all_of(ranges)
            formula = implication(guard, formula) if is_universal else Op(op.AND, guard, formula)
        for variable in reversed(variables):
            formula = Op(logic.FORALL if is_universal else logic.EXISTS, variable, formula)
        return formula

    def _call(self, name: Token, arguments: list[Any]) -> Expr:
        match name.lstrip("\\"), arguments:
            case "old", [only]:
                return self._look_back(self.any(only), name.update(value=logic.PRE))
            case "valid" | "valid_read", [only]:
                return Op(logic.VALID, self._pointed_to(only))
            case "separated", [_, _, *_]:
                pairs = combinations(map(self._pointed_to, arguments), 2)
                return all_of([Op(logic.SEPARATED, *pair) for pair in pairs])
            case "length" | "len", [only] if not self._is_c:
                return Op(logic.LENGTH, self.pointer(only))
            case "abs", [only]:
                value = self.integer(only)
                return _choice(Op(op.LT, value, ZERO), Op(op.NEG, value), value)
            case "min" | "max" as which, [_, _]:
                a, b = map(self.integer, arguments)
                return _choice(Op(op.LT if which == "min" else op.GT, a, b), a, b)
        raise unsupported(name, f"logic functions, such as `{name}`")

    # Sets of cells

    def _address(self, place: Any) -> Expr:
        match self.any(place):
            case Op(op.LOAD, (pointer, index)) | Op(logic.CUT, (Op(op.LOAD, (pointer, index)),)):
                return _moved(pointer, index)
        raise Refused(_start(place), "the program never takes the address of this")

    def _cells(self, pointer: Expr, indices: Any) -> Expr:
        if indices.data != "range":
            return Op(logic.CELLS, _moved(pointer, self.integer(indices)), ONE)
        first, last = indices.children
        low = self.integer(first) if first else Const(-_EVERYTHING)
        high = self.integer(last) if last else Const(_EVERYTHING)
        return Op(logic.CELLS, _moved(pointer, low), Op(op.ADD, Op(op.SUB, high, low), ONE))

    def _pointed_to(self, tree: Any) -> Expr:
        """Of `p`, `a + (0..n-1)` or `&a[0..n-1]`."""
        parts = tree.children
        if tree.data == "binary" and parts[1] == "+" and parts[2].data == "range":
            return self._cells(self.pointer(parts[0]), parts[2])
        if tree.data == "unary" and parts[0] == "&" and parts[1].data == "index":
            return self._cells(self.pointer(parts[1].children[0]), parts[1].children[1])
        return Op(logic.CELLS, self.pointer(tree), ONE)

    def place(self, tree: Any) -> Expr | None:
        """What `assigns` lists: a variable, a set of cells, or None for `\\nothing`."""
        parts = tree.children
        if parts[0] == "\\nothing":
            return None
        if tree.data == "index":
            return self._cells(self.pointer(parts[0]), parts[1])
        if tree.data == "unary" and parts[0].type == "STAR":
            return self._pointed_to(parts[1])
        if tree.data != "name":
            raise Refused(_start(tree), "`assigns` lists variables and cells")
        match self.any(tree):
            case (Var() as variable) | Op(logic.CUT, (Var() as variable,)):
                return variable
        return Op(logic.CELLS, self._address(tree), ONE)


def _start(tree: Tree[Token]) -> Token:
    return next(tree.scan_values(lambda part: isinstance(part, Token)), Token("", ""))


def _as_an_integer(value: Expr, tree: Any) -> Expr:
    if value.type.is_address:
        raise Refused(_start(tree), "an integer must stand here, but this is a pointer")
    return Op(op.BOOL2INT, value) if value.type is BOOL else value


def _choice(test: Expr, yes: Expr, no: Expr) -> Expr:
    return Op(logic.CHOICE, test, Op(logic.PAIR, yes, no), type=yes.type)


def _moved(pointer: Expr, step: Expr) -> Expr:
    """Even a reference of While gives a pointer, which may lead into its object."""
    type = pointer.type if pointer.type.pointee else pointer_to(INT)
    return pointer if step is ZERO else Op(op.PTRADD, pointer, step, type=type)


def _load(pointer: Expr, index: Expr) -> Expr:
    cell = Op(op.LOAD, pointer, index, type=pointer.type.pointee or INT)
    return as_a_number(cell, pointer.type.c_target)


def _type_named(words: list[str], at: Token) -> tuple[bool, int] | None:
    """Is it signed, and how many bits has it? None for the mathematical integers."""
    if words in (["integer"], ["ℤ"]):
        return None
    if sized := re.fullmatch(r"(u?)int(8|16|32|64)_t", words[0]):
        return not sized[1], int(sized[2])
    if not {*words} <= {*_BITS, "int", "signed", "unsigned"}:
        raise unsupported(at, f"the type `{' '.join(words)}` in an annotation")
    bits = next((_BITS[word] for word in words if word in _BITS), 32)
    return {"unsigned", "size_t"}.isdisjoint(words), bits
