"""The types of variables and expressions. Equal types are the same object."""

from __future__ import annotations

from functools import cache


class Type:
    __slots__ = ("fields", "is_address", "name", "pointee")

    def __init__(self, name: str, pointee: Type | None = None, is_address: bool = False) -> None:
        self.name = name
        self.pointee = pointee
        self.is_address = is_address
        self.fields: tuple[Type, ...] = ()

    def __repr__(self) -> str:
        return self.name


INT = Type("int")
BOOL = Type("bool")
FLOAT = Type("float")
CHAR = Type("char")
#: A While reference: a whole object, or null.
REF = Type("ref", is_address=True)
#: What a While cell holds, of either kind, as in `p[0] := q[0]`. No variable can keep one.
CELL = Type("cell", is_address=True)


@cache
def pointer_to(pointee: Type) -> Type:
    """A Bril pointer: an object and an offset into it."""
    return Type(f"ptr<{pointee}>", pointee, is_address=True)


@cache
def results_of(*fields: Type) -> Type:
    """What a call gives that has several results. Nothing but `field` reads such a value."""
    bundle = Type(f"({', '.join(map(str, fields))})", is_address=REF in fields)
    bundle.fields = fields
    return bundle


#: Characters are their code points, and null is 0.
Scalar = int | float | bool

MIN_INT = -(2**63)
MAX_INT = 2**63 - 1


def fits_a_double(number: int) -> bool:
    """Bril's reference interpreter reads each integer constant as a double."""
    return int(float(number)) == number


def wrap(number: int) -> int:
    """The 64-bit two's complement integer that is congruent to `number`."""
    return number if MIN_INT <= number <= MAX_INT else (number - MIN_INT) % 2**64 + MIN_INT
