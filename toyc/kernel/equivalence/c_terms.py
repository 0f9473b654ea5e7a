"""C's integer operators on terms: the value of each, and what must hold for it not to trap.

A signed sum or product is the polynomial that it always was, with a guard that the exact result
fits. An unsigned one is that polynomial, cut to its type. What no polynomial can say, such as `a &
b`, is an unknown function of its operands, but for constants.
"""

from __future__ import annotations

from toyc.kernel.equivalence.terms import MIN, Term, Terms

#: Unknown functions of two integers. `power` is a·2ᵇ, `sar` and `shr` shift right with and
#: without the sign, and `udiv` divides without it.
ON_INTEGERS = ("bitand", "bitor", "bitxor", "power", "sar", "shr", "udiv")
#: Does the exact result of an operation on two integers have room in 64 bits?
FITTING = ("sum fits", "difference fits", "product fits")
_OF_64_BITS = dict(zip(("add", "sub", "mul"), FITTING))


def operation(terms: Terms, name: str, a: Term, b: Term) -> tuple[Term, list[Term]]:
    """The value of an operator such as `add.i32`, and its guards. With one operand, b is a."""
    action, _, type = name.partition(".")
    if not type:
        is_complement = action == "bitnot"
        return terms.add(terms.integer(-1), a, -1) if is_complement else terms.on_bits(
            action, a, b
        ), []
    is_signed, bits = type[0] == "i", int(type[1:])
    if action in ("neg", "bitnot"):
        action, a, b = "sub", terms.zero if action == "neg" else terms.integer(-1), a
    match action:
        case "cast" | "convert":
            return terms.cut(a, bits, is_signed), []
        case "add" | "sub" | "mul":
            value = (
                terms.multiply(a, b)
                if action == "mul"
                else terms.add(a, b, 1 if action == "add" else -1)
            )
            if not is_signed:
                return terms.cut(value, bits, False), []
            return value, _fits(terms, action, a, b, value, bits)
        case "div" | "mod":
            return _division(terms, action, a, b, bits, is_signed)
        case "shl" | "shr":
            return _shift(terms, action, a, b, bits, is_signed)
    # Adding 2⁶³ to both turns the unsigned order into the signed one.
    a, b = (terms.add(side, terms.integer(MIN)) for side in (a, b))
    left, right = (a, b) if action in ("lt", "le") else (b, a)
    return terms.less(left, right) if action in ("lt", "gt") else terms.at_most(left, right), []


def _within(terms: Terms, value: Term, low: int, high: int) -> list[Term]:
    return [terms.at_most(terms.integer(low), value), terms.at_most(value, terms.integer(high))]


def _fits(terms: Terms, action: str, a: Term, b: Term, value: Term, bits: int) -> list[Term]:
    """The operands of an operation on `int`s lie within 32 bits, so its 64-bit value is exact."""
    if bits == 64:
        return [terms.fitting(_OF_64_BITS[action], a, b)]
    return _within(terms, value, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def _division(
    terms: Terms, action: str, a: Term, b: Term, bits: int, is_signed: bool
) -> tuple[Term, list[Term]]:
    guards = [terms.negation(terms.is_zero(b))]
    if is_signed:
        is_smallest = terms.equal(a, terms.integer(-(2 ** (bits - 1))))
        guards.append(terms.negation(terms.all([is_smallest, terms.equal(b, terms.integer(-1))])))
    quotient = terms.divide(a, b) if is_signed else terms.on_bits("udiv", a, b)
    return quotient if action == "div" else terms.add(a, terms.multiply(quotient, b), -1), guards


def _shift(
    terms: Terms, action: str, a: Term, count: Term, bits: int, is_signed: bool
) -> tuple[Term, list[Term]]:
    guards = _within(terms, count, 0, bits - 1)
    if action == "shr":
        return terms.on_bits("sar" if is_signed else "shr", a, count), guards
    value = terms.multiply(a, terms.on_bits("power", terms.one, count))
    if not is_signed:
        return terms.cut(value, bits, False), guards
    # It loses no bit exactly if it is at most the largest value, shifted right as far.
    largest = terms.on_bits("sar", terms.integer(2 ** (bits - 1) - 1), count)
    return value, [*guards, terms.at_most(terms.zero, a), terms.at_most(a, largest)]
