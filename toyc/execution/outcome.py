"""How a run ends, and how values are printed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal, localcontext
from enum import Enum
from functools import cached_property
from typing import Any

from passes.ir.instructions import NOWHERE, Origin
from passes.ir.types import BOOL, CHAR, FLOAT, Type
from toyc.execution.arrays import result_text


class Stop(Enum):
    """Why a run did not finish."""

    DIVISION = "division by zero"
    ASSERTION = "the assertion failed"
    ASSUMPTION = "the assumption does not hold"
    FAILURE = "the program gave up with an error"
    EMPTY_RANGE = "rand has an empty range"
    NULL = "access through null"
    RANGE = "access out of range"
    SIZE = "bad size for an object"
    KIND = "a cell was read as the wrong kind"
    UNWRITTEN = "a cell was read that was never written"
    FREED = "the object has already been freed"
    OFFSET = "free of a pointer that is not the start of its object"
    LEAK = "memory was not freed by the end of the program"
    CODE_POINT = "int2char of a number that is not a code point"
    NO_RESULT = "the function ended without returning a value"
    UNASSIGNED = "a variable was read while it had no value"
    OVERFLOW = "signed overflow: the result does not fit its type"
    SHIFT = "a bad shift: by a count outside the type's width, or out of a signed type's range"
    DEAD = "a local was used after the end of its block"
    NOT_ALLOCATED = "free of what malloc has not given"
    UNRELATED = "pointers into two objects were compared or subtracted"
    ABORT = "the program called abort"
    PRECONDITION = "the call does not meet the precondition"
    POSTCONDITION = "the postcondition does not hold"
    VARIANT = "the variant has not gone down, or was below 0"
    NO_VALUE = "the annotation has no value"
    #: No outcome has this. It is how an engine leaves a run at C's `exit`.
    EXIT = "the program called exit"
    FUEL = "the fuel limit was reached; --fuel raises it"
    HEAP = "the heap limit was reached; --heap raises it"
    DEPTH = "the call depth limit was reached; --depth raises it"
    OUTPUT = "the output limit was reached; --max-output raises it"
    STACK = "the call depth limit was reached; it is lower than usual, as the stack is full"


#: By the word of an assertion.
FAILED = {"assert": Stop.ASSERTION, "assume": Stop.ASSUMPTION, "fail": Stop.FAILURE}
FAILED |= {"return": Stop.NO_RESULT, "abort": Stop.ABORT, "exit": Stop.EXIT}
#: The traps that a program in C asks for. Each other one is an error, after which anything goes.
_DELIBERATE = (Stop.ASSERTION, Stop.FAILURE, Stop.ABORT)
_LIMITS = (Stop.FUEL, Stop.HEAP, Stop.DEPTH, Stop.OUTPUT, Stop.STACK)


class Text(Sequence[str]):
    """What a program in C has printed, as lines. Two are equal only if every byte is."""

    def __init__(self, printed: str) -> None:
        #: With a character for each byte.
        self.printed = printed
        self.ends_its_line = printed[-1:] in ("", "\n")

    @cached_property
    def _lines(self) -> list[str]:
        text = self.printed.encode("latin-1").decode("utf-8", "replace")
        return text.removesuffix("\n").split("\n") if text else []

    def __getitem__(self, index: Any) -> Any:
        return self._lines[index]

    def __len__(self) -> int:
        return len(self._lines)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Text):
            return self.printed == other.printed
        return isinstance(other, Sequence) and self._lines == list(other)

    def __repr__(self) -> str:
        return repr(self._lines)


@dataclass(eq=False)
class Outcome:
    """What a run printed, how it ended, and what it cost."""

    output: Sequence[str]
    #: An integer for each variable, and a tuple for each array.
    results: Mapping[str, Any]
    instructions: int
    operations: int
    stop: Stop | None = None
    origin: Origin = NOWHERE
    #: How many numbers it read past the end of its input stream. Each was 0.
    reads_past_the_end: int = 0

    @property
    def status(self) -> str:
        """One of "ok", "trap" and "limit"."""
        if self.stop is None:
            return "ok"
        return "limit" if self.stop in _LIMITS else "trap"

    @property
    def message(self) -> str:
        """Why it trapped, or which limit it reached."""
        return self.stop.value if self.stop else ""

    @property
    def is_an_error_of_c(self) -> bool:
        return self.status == "trap" and self.stop not in _DELIBERATE

    def lines(self) -> list[str]:
        """The output, then `name = value` for each result."""
        return [
            *self.output,
            *(f"{name} = {result_text(value)}" for name, value in self.results.items()),
        ]

    def text(self) -> str:
        """The `lines`, as `toyc run` prints them. In C, the last need not end in a line break."""
        text = "".join(f"{line}\n" for line in self.lines())
        is_open = isinstance(self.output, Text) and not self.output.ends_its_line
        return text[:-1] if is_open and not self.results else text

    def is_like(self, other: Outcome) -> bool:
        """The same but for cost, and for which trap it was."""
        ours, theirs = ((run.status, run.output, run.results) for run in (self, other))
        return ours == theirs

    def to_json(self) -> dict[str, Any]:
        where = {"line": self.origin.line, "column": self.origin.column} if self.origin.line else {}
        return {
            "status": self.status,
            "output": list(self.output),
            "results": {n: v if isinstance(v, int) else list(v) for n, v in self.results.items()},
            "instructions": self.instructions,
            "operations": self.operations,
            **({"message": self.message, **where} if self.stop else {}),
        }


def value_text(value: Any, type: Type) -> str:
    """A value as Bril's reference interpreter prints it."""
    if type is FLOAT:
        return _float_text(value)
    if type is BOOL:
        return "true" if value else "false"
    if type.is_address:
        return "[object Object]"
    return chr(value) if type is CHAR else str(value)


def _float_text(value: float) -> str:
    if not math.isfinite(value):
        if math.isnan(value):
            return "NaN"
        return "Infinity" if value > 0 else "-Infinity"
    is_extreme = value != 0 and abs(math.log10(abs(value))) >= 10
    with localcontext(rounding=ROUND_HALF_UP):
        return format(Decimal(value), ".17e" if is_extreme else ".17f")
