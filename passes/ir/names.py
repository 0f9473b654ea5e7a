"""Fresh names for variables and blocks. None captures a name that the function has ever had."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy

from passes.ir.expressions import Expr, Var, substitute
from passes.ir.functions import Function
from passes.ir.types import INT, Type

LONGEST_SPELLED_OUT = 20


class NamePool:
    """A pool that is one `half` of two, 0 or 1, gives out only the numbers of that parity."""

    def __init__(self, taken: set[str], half: int | None = None) -> None:
        self.taken, self.half = taken, half
        self._last: dict[str, int] = {}

    def numbered(self, stem: str) -> str:
        number = self._last.get(stem, 0) + 1
        while f"{stem}{number}" in self.taken or self.half not in (None, number % 2):
            number += 1
        self._last[stem] = number
        self.taken.add(f"{stem}{number}")
        return f"{stem}{number}"

    def like(self, name: str, may_be_shared: bool = False) -> str:
        """`name` itself if it is free, otherwise a numbered variant."""
        if name in self.taken or not (self.half is None or may_be_shared):
            if name.endswith("}"):  # Nothing may follow the braces of `T_{a+b}`.
                return self.numbered("T_")
            return self.numbered(name.rstrip("0123456789").removesuffix("_") + "_")
        self.taken.add(name)
        return name


class Names:
    def __init__(self, function: Function) -> None:
        self._variables = NamePool({var.name for var in function.variables()})
        self._blocks = NamePool(set(function.blocks))
        self._stands_for: dict[Var, Expr] = {}

    @property
    def half(self) -> int | None:
        return self._blocks.half

    def for_half(self, half: int) -> Names:
        """For half of a function's regions. What it gives out does not depend on the other half."""
        names = copy(self)
        names._variables = NamePool(set(self._variables.taken), half)
        names._blocks = NamePool(set(self._blocks.taken), half)
        names._stands_for = dict(self._stands_for)
        return names

    def note(self, function: Function) -> None:
        """Learn the names that were put into `function` without asking here."""
        self._variables.taken.update([var.name for var in function.variables()])
        self._blocks.taken.update(function.blocks)

    def release(self, variables: Iterable[Var]) -> None:
        """Let these names be given out again."""
        self._variables.taken.difference_update([var.name for var in variables])

    def block(self, like: str) -> str:
        return self._blocks.like(like)

    def variable(self, like: str, type: Type) -> Var:
        return Var(self._variables.like(like), type)

    def variant_of(self, var: Var) -> Var:
        """`x_1` for the user's x, so that a reader can tell what it stands for."""
        is_named = var.name.isidentifier() and not var.is_temporary
        return self.variable(var.name, var.type) if is_named else self.numbered_temporary(var.type)

    def numbered_temporary(self, type: Type) -> Var:
        return Var(self._variables.numbered("T_"), type)

    def temporary(self, expr: Expr) -> Var:
        """`T_{a+b}` for a+b; `T_1`, `T_2`, … if that is long or taken."""
        if expr.size <= LONGEST_SPELLED_OUT // 2 and not expr.allocates:
            expr = substitute(expr, self._stands_for)
            text = str(expr)
            name = f"T_{{{text}}}"
            readable = len(text) <= LONGEST_SPELLED_OUT and "T_" not in text
            # Both halves may have one name, as no region hands it on; but not with two types.
            may_have_it = self.half is None or expr.type is INT
            if readable and may_have_it and name not in self._variables.taken:
                temporary = Var(self._variables.like(name, may_be_shared=True), expr.type)
                self._stands_for[temporary] = expr
                return temporary
        return self.numbered_temporary(expr.type)
