"""The types of variables and expressions. Equal types are the same object."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple


class IntegerType(NamedTuple):
    """One of C's, as gcc has it on x86-64 Linux.

    In the IR its values are plain `INT`s that stay within its range. Only an unsigned 64-bit value
    has no room there: it is kept by its bits, so from 2⁶³ on it looks negative.
    """

    name: str
    bits: int
    is_signed: bool

    @property
    def low(self) -> int:
        return -(1 << self.bits - 1) if self.is_signed or self.bits == 64 else 0

    @property
    def high(self) -> int:
        return self.low + (1 << self.bits) - 1

    def cut(self, number: int) -> int:
        """The value in its range that has the same low bits."""
        return (number - self.low) % (1 << self.bits) + self.low


class Type:
    __slots__ = ("c_target", "fields", "is_address", "name", "pointee")

    def __init__(self, name: str, pointee: Type | None = None, is_address: bool = False) -> None:
        self.name = name
        self.pointee = pointee
        self.is_address = is_address
        self.fields: tuple[Type, ...] = ()
        #: For a pointer of C, the type of its cells in C.
        self.c_target: IntegerType | Type | None = None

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
def c_pointer(target: IntegerType | Type, only_to: str) -> Type:
    """A pointer of C: like Bril's, but it may be null.

    Pointers of two types never meet. So a variable whose address the source never takes can have a
    type to itself, which `only_to` names. Otherwise that is "".
    """
    pointee = target if isinstance(target, Type) else INT
    pointer = Type(f"{target.name}*{only_to}", pointee, is_address=True)
    pointer.c_target = target
    return pointer


@cache
def results_of(*fields: Type) -> Type:
    """What a call gives that has several results. Nothing but `field` reads such a value."""
    bundle = Type(f"({', '.join(map(str, fields))})", is_address=any(f.is_address for f in fields))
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
