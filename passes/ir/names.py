"""Fresh names for variables and blocks. None captures a name that the function has ever had."""

from __future__ import annotations

from collections.abc import Iterable

from passes.ir.expressions import Expr, Var, substitute
from passes.ir.program import Function
from passes.ir.types import Type

LONGEST_SPELLED_OUT = 20


class NamePool:
    def __init__(self, taken: set[str]) -> None:
        self.taken = taken
        self._last: dict[str, int] = {}

    def numbered(self, stem: str) -> str:
        number = self._last.get(stem, 0) + 1
        while f"{stem}{number}" in self.taken:
            number += 1
        self._last[stem] = number
        self.taken.add(f"{stem}{number}")
        return f"{stem}{number}"

    def like(self, name: str) -> str:
        """`name` itself if it is free, otherwise a numbered variant."""
        if name in self.taken:
            return self.numbered(name.rstrip("0123456789").removesuffix("_") + "_")
        self.taken.add(name)
        return name


class Names:
    def __init__(self, function: Function) -> None:
        self._variables = NamePool({var.name for var in function.variables()})
        self._blocks = NamePool(set(function.blocks))
        self._stands_for: dict[Var, Expr] = {}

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

    def numbered_temporary(self, type: Type) -> Var:
        return Var(self._variables.numbered("T_"), type)

    def temporary(self, expr: Expr) -> Var:
        """`T_{a+b}` for a+b; `T_1`, `T_2`, … if that is long or taken."""
        if expr.size <= LONGEST_SPELLED_OUT // 2 and not expr.allocates:
            expr = substitute(expr, self._stands_for)
            text = str(expr)
            name = f"T_{{{text}}}"
            readable = len(text) <= LONGEST_SPELLED_OUT and "T_" not in text
            if readable and name not in self._variables.taken:
                temporary = self.variable(name, expr.type)
                self._stands_for[temporary] = expr
                return temporary
        return self.numbered_temporary(expr.type)
