"""Lattices. Solvers start at `bottom` and climb by `join`; values are compared with `==`."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Container, Hashable, Iterable, Iterator
from functools import lru_cache, reduce
from typing import Any, Generic, TypeVar

T = TypeVar("T")
E = TypeVar("E", bound=Hashable)


class Lattice(ABC, Generic[T]):
    bottom: T
    join_symbol = "⊔"
    #: Set by a lattice that overrides `widen`, so that solvers use it and then narrow.
    widens = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.widens = cls.widens or "widen" in vars(cls)

    @abstractmethod
    def join(self, a: T, b: T) -> T: ...

    def widen(self, old: T, new: T) -> T:
        """An upper bound of both that can be taken only finitely often."""
        return self.join(old, new)

    def narrow(self, old: T, new: T) -> T:
        """For new ⊑ old, a value between them that can be taken only finitely often."""
        return old

    def leq(self, a: T, b: T) -> bool:
        return self.join(a, b) == b

    def join_all(self, values: Iterable[T]) -> T:
        return reduce(self.join, values, self.bottom)

    def show(self, value: T) -> list[str]:
        """The value as a list of facts, for tables."""
        return [str(value)]


class Powerset(Lattice[frozenset[E]]):
    """Sets ordered by inclusion."""

    join_symbol = "∪"

    def __init__(self) -> None:
        self.bottom = frozenset()

    def join(self, a: frozenset[E], b: frozenset[E]) -> frozenset[E]:
        return a | b

    def show(self, value: frozenset[E]) -> list[str]:
        return sorted(map(str, value), key=natural_order)


class BitSets(Lattice[int], Generic[E]):
    """The subsets of a universe as Python integers; joined by ∪, or by ∩ if `must`."""

    def __init__(self, universe: Iterable[E], must: bool = False) -> None:
        self.universe = list(dict.fromkeys(universe))
        self.position = {element: index for index, element in enumerate(self.universe)}
        self.everything = (1 << len(self.universe)) - 1
        self.must = must
        self.bottom = self.everything if must else 0
        self.join_symbol = "∩" if must else "∪"

    def join(self, a: int, b: int) -> int:
        return a & b if self.must else a | b

    def bits(self, elements: Iterable[E]) -> int:
        """Elements outside the universe are ignored."""
        bits, position = 0, self.position
        for element in elements:
            if element in position:
                bits |= 1 << position[element]
        return bits

    def bit(self, element: E | None) -> int:
        return 1 << self.position[element] if element in self.position else 0

    def has(self, bits: int, element: E | None) -> bool:
        return element in self.position and bits >> self.position[element] & 1 == 1

    def elements(self, bits: int) -> Iterator[E]:
        digits = bin(bits)[:1:-1]
        index = digits.find("1")
        while index >= 0:
            yield self.universe[index]
            index = digits.find("1", index + 1)

    def show(self, value: int) -> list[str]:
        return sorted(set(map(str, self.elements(value))), key=natural_order)


class Flat(Lattice[Any]):
    """⊥ below any number of incomparable values, and ⊤ above them."""

    bottom, top = "⊥", "⊤"

    def join(self, a: Any, b: Any) -> Any:
        if a in (self.bottom, b):
            return b
        return a if b == self.bottom else self.top


class Environments(Lattice[dict[E, T] | None]):
    """Maps ordered pointwise. A missing key stands for `top`; None is ⊥, for "unreachable"."""

    bottom = None

    def __init__(self, values: Lattice[T], top: T) -> None:
        self.values, self.top = values, top
        self.widens = values.widens

    def join(self, a: dict[E, T] | None, b: dict[E, T] | None) -> dict[E, T] | None:
        return self._pointwise(self.values.join, a, b)

    def widen(self, old: dict[E, T] | None, new: dict[E, T] | None) -> dict[E, T] | None:
        return self._pointwise(self.values.widen, old, new)

    def narrow(self, old: dict[E, T] | None, new: dict[E, T] | None) -> dict[E, T] | None:
        if old is None or new is None:
            return None
        narrow, top = self.values.narrow, self.top
        narrowed = {key: narrow(old.get(key, top), new.get(key, top)) for key in {**old, **new}}
        return {key: value for key, value in narrowed.items() if value != top}

    def _pointwise(
        self, bound: Any, a: dict[E, T] | None, b: dict[E, T] | None
    ) -> dict[E, T] | None:
        if a is None or b is None or a is b:
            return b if a is None else a
        result, top = {}, self.top
        for key, value in a.items():
            if key in b:
                other = b[key]
                if value is other or (value := bound(value, other)) != top:
                    result[key] = value
        return result

    def bind(self, environment: dict[E, T], key: E, value: T) -> dict[E, T]:
        """environment[key ↦ value], leaving the original as it is."""
        if environment.get(key, self.top) == value:
            return environment
        changed = {**environment, key: value}
        if value == self.top:
            del changed[key]
        return changed

    def show(self, value: dict[E, T] | None) -> list[str]:
        if value is None:
            return ["⊥"]
        facts = [f"{key}={','.join(self.values.show(known))}" for key, known in value.items()]
        return sorted(facts, key=natural_order)


def without(environment: dict[E, T] | None, keys: Container[object]) -> dict[E, T] | None:
    if environment is None:
        return None
    return {key: value for key, value in environment.items() if key not in keys}


def restored(
    before: dict[E, T] | None, after: dict[E, T] | None, keys: Container[object]
) -> dict[E, T] | None:
    """`after`, with what `before` says of these keys."""
    if before is None or after is None:
        return None
    return after | {key: value for key, value in before.items() if key in keys}


@lru_cache(maxsize=1 << 16)
def natural_order(text: str) -> list[tuple[int, int, str]]:
    """A sort key that puts x2 before x10, and `?` before any number."""
    return [
        (1, len(part), part) if part.isdecimal() else (0 if part == "?" else 2, 0, part)
        for part in re.findall(r"\d+|\?|[^\d?]+", text)
    ]
