"""Seeded inputs: small ones, boundary values, and a program's constants with their neighbours."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from itertools import combinations, count, product
from typing import Any

from passes.ir.expressions import Const, Var, postorder
from passes.ir.functions import C, Module
from passes.ir.types import BOOL, CHAR, FLOAT, INT, MAX_INT, MIN_INT, Scalar, wrap
from toyc.execution import stream
from toyc.execution.arguments import Inputs
from toyc.execution.arrays import USUAL_SIZE

_BOUNDARIES = [MIN_INT, MIN_INT + 1, MAX_INT - 1, MAX_INT, 2**62, -(2**62), 2**31, 2**32, -1, 0]
_BOUNDARIES_OF_C = [
    2**31 - 1,
    2**31 - 2,
    1 - 2**31,
    2**30,
    -(2**30),
    46_341,
    65_536,
    32_768,
    255,
    128,
]
#: An array repeats after so many cells. A prime, so that every stride meets them all.
_PERIOD = 61
#: Below 10,000, so many numbers in a row hold a prime.
_PRIME_GAP = 36
_LADDER = (1_001, 70_000, 500_001)
_ODD_FLOATS = [0.0, -0.0, 0.5, -1.5, 1e-300, 1e300, math.inf, -math.inf, math.nan]
_CHARACTERS = [*map(ord, "aAzZm0 "), 0, 0xD7FF, 0x10FFFF]


class InputSource:
    def __init__(self, params: Sequence[Var], modules: Sequence[Module], seed: int = 0) -> None:
        self.params, self.random = params, random.Random(seed)
        arrays = {var for m in modules if "main" in m.functions for var in m.main.arrays}
        pointers = [param for param in params if param.type.is_address and param not in arrays]
        #: For each pointer, the inputs whose array it may share.
        self._shareable = {
            pointer: [
                other.name
                for other in params
                if other.type is pointer.type and (other in arrays or other in pointers[:n])
            ]
            for n, pointer in enumerate(pointers)
        }
        is_c = any(module.dialect.name == C.name for module in modules)
        self._boundaries = _BOUNDARIES + _BOUNDARIES_OF_C if is_c else _BOUNDARIES
        operands = {e for module in modules for e in module.operands()}
        constants = {leaf for e in operands for leaf in postorder(e) if isinstance(leaf, Const)}
        self._constants = {
            type: sorted(leaf.value for leaf in constants if leaf.type is type and leaf.value)
            or [1]
            for type in (INT, FLOAT, CHAR)
        }

    def systematic(self, most: int) -> Iterator[Inputs]:
        """Every combination of values up to some magnitude, smallest first."""
        for radius in count():
            if (2 * radius + 1) ** len(self.params) > most or radius > 40:
                return
            values = sorted(range(-radius, radius + 1), key=lambda value: (abs(value), -value))
            for combination in product(values, repeat=len(self.params)):
                if radius in map(abs, combination):
                    yield {p.name: self._typed(p, n) for p, n in zip(self.params, combination)}

    def small(self) -> Inputs:
        choose = self.random
        low, high = choose.choice([(-2, 2), (-3, 3), (-5, 5), (1, 4), (0, 9), (-9, 20), (1, 60)])
        return {param.name: self._typed(param, choose.randint(low, high)) for param in self.params}

    def unusual(self, around: Inputs | None = None) -> Inputs:
        """Small values, or those of `around`, with a few that are not."""
        inputs = dict(around or self.small())
        changes = self.random.choice([1, 1, 2, len(self.params)])
        for param in self.random.sample(self.params, min(changes, len(self.params))):
            inputs[param.name] = self._unusual(param, inputs[param.name])
        return inputs

    def ladder(self) -> Iterator[Inputs]:
        """Numbers that make a loop long, but not too long: in each input alone, and in all."""
        integers = [param.name for param in self.params if param.type is INT]
        groups = [[name] for name in integers[:4]] + ([integers] if integers[1:] else [])
        for size in _LADDER:
            for group in groups:
                yield {p.name: self._typed(p, 2) for p in self.params} | dict.fromkeys(group, size)

    def like_the_constants(self) -> Iterator[Inputs]:
        """All integers as one constant of the program, or one more or less."""
        integers = [p.name for p in self.params if p.type is INT and p.name != stream.MISSING]
        usual = {param.name: self._typed(param, 2) for param in self.params}
        sizes = sorted({int(c) for c in self._constants[INT] if 2 < abs(c) < _LADDER[-1]}, key=abs)
        if integers:
            for step, size in product((0, 1, -1), sizes[:8]):
                yield usual | dict.fromkeys(integers, size + step)

    def past_the_constants(self) -> Iterator[Inputs]:
        """Each of two inputs just above a constant, so that loops get to where that is tested."""
        integers = [param.name for param in self.params if param.type is INT][:4]
        sizes = [abs(int(c)) + 2 for c in self._constants[INT] if 8 < abs(c) < _LADDER[-1] * 10]
        sizes = [3, *sorted(set(sizes))[-5:]]
        usual = {param.name: self._typed(param, 2) for param in self.params}
        for values in sorted(product(sizes, repeat=min(len(integers), 2)), key=math.prod)[1:]:
            for names in combinations(integers, len(values)):
                if math.prod(values) < _LADDER[-1] * 10:
                    yield usual | dict(zip(names, values))

    def squares_past_the_constants(self) -> Iterator[Inputs]:
        """A loop that runs to the root of its input gets past a constant only on its square."""
        integers = [param.name for param in self.params if param.type is INT][:3]
        usual = {param.name: self._typed(param, 2) for param in self.params}
        caps = sorted({abs(int(c)) for c in self._constants[INT] if 8 < abs(c) < _LADDER[0] * 10})
        for cap, step, name in product(caps[-4:], range(_PRIME_GAP), integers):
            yield usual | {name: (cap + step) ** 2}

    def _array(self, param: Var, size: int) -> tuple[int, ...] | str:
        choose = self.random
        if self._shareable.get(param) and choose.random() < 0.4:
            return choose.choice(self._shareable[param])
        low, high = choose.choice([(0, 1), (0, 9), (-9, 20), (1, 99)])
        pattern = tuple(choose.choices(range(low, high + 1), k=_PERIOD))
        return (pattern * (size // _PERIOD + 1))[:size]

    def _typed(self, param: Var, number: int) -> Any:
        if param.type.is_address:
            return self._array(param, USUAL_SIZE)
        if param.name == stream.MISSING:
            return 0
        if param.type is CHAR:
            return ord("m") + number
        if param.type is BOOL:
            return number % 2 == 1
        return float(number) if param.type is FLOAT else number

    def _unusual(self, param: Var, present: Any) -> Any:
        choice = self.random.choice
        if param.type.is_address:
            values: list[Any] = [self._array(param, choice([0, 1, 2, 9]))]
            if param in self._shareable:  # A pointer may also be null.
                values.append(0)
            return choice(values)
        if param.name == stream.MISSING:
            return choice(
                [stream.MADE_UP, stream.MADE_UP - 1, self.random.randrange(stream.MADE_UP)]
            )
        if param.type is BOOL:
            return not present
        constant: Scalar = choice(self._constants[param.type])
        if param.type is CHAR:
            return choice([constant, choice(_CHARACTERS), self.random.randrange(32, 127)])
        if param.type is FLOAT:
            ordinary = choice([constant, self.random.uniform(-10, 10), present / 2])
            return choice([ordinary, ordinary, choice(_ODD_FLOATS), choice([-0.0, math.nan])])
        near = choice([constant, constant, -constant, present, present // 2]) + choice([-1, 0, 1])
        far = [choice(self._boundaries), choice(self._boundaries), self.random.randint(-999, 999)]
        return wrap(int(choice([near, near, *far])))


def simpler_values(value: Any) -> list[Any]:
    """What to try in the place of an input, the simplest first."""
    if isinstance(value, str):
        return []
    if isinstance(value, tuple):
        shorter = [value[:size] for size in simpler_values(len(value)) if size > 0]
        starts = [n for n, cell in enumerate(value) if cell]
        zeroed = [(0,) * (n + 1) + value[n + 1 :] for n in starts[::-1][:3]]
        return shorter + zeroed
    sign = -1 if value < 0 else 1
    size = abs(value)
    halfway = [sign * (size - (size >> shift)) for shift in range(1, size.bit_length())]
    smaller = [n for n in (0, 1, -1, 2, 3, *halfway[:12], *halfway[-1:]) if abs(n) < size]
    return list(dict.fromkeys(smaller))
