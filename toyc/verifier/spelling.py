"""Expressions in the source's names. Lowering has added temporaries, and numbered namesakes."""

from __future__ import annotations

import re

from passes.analyses.memory.overlaps import stored_cell
from passes.ir.expressions import Expr, Var, substitute
from passes.ir.instructions import Assert, Assign, Call, Instr, Read, Store
from passes.ir.printer import elementary_text, expression_text
from toyc.kernel.safety.semantics import Check
from toyc.languages.program import Program


class Spelling:
    def __init__(self, program: Program) -> None:
        self._words = set(
            re.findall(r"[\w.%]+" if program.is_bril else r"\w+", program.source.text)
        )
        self._definitions: dict[tuple[str, Var | None], list[Instr]] = {}
        self._homes = {i: f.name for f in program.module for i in f.instructions()}
        for instr, home in self._homes.items():
            self._definitions.setdefault((home, instr.dest), []).append(instr)

    def _name(self, var: Var) -> str | None:
        """None for a temporary."""
        name = var.name.partition("@")[0].strip("&|")
        options = (name, re.sub(r"_\d+$", "", name)) if not name.startswith("T_") else (name,)
        return next((option for option in options if option in self._words), None)

    def is_written(self, expr: Expr) -> bool:
        return all(map(self._name, expr.variables))

    def text(self, expr: Expr) -> str:
        """Namesakes keep their numbers where they stand side by side."""
        names = {var: name for var in expr.variables if (name := self._name(var))}
        plain = {
            var: Var(re.sub(rf"{re.escape(name)}(_\d+)?", name, var.name, count=1), var.type)
            for var, name in names.items()
            if [*names.values()].count(name) == 1
        }
        return expression_text(substitute(expr, plain), spaced=True)

    def _expanded(self, expr: Expr, function: str, depth: int = 8) -> Expr:
        """With what each temporary holds in its place."""

        def meaning(var: Var) -> Expr:
            match self._definitions.get((function, var), []) if depth else []:
                case [Assign() as assign]:
                    return self._expanded(assign.value, function, depth - 1)
                case [Call() as call]:
                    given = (self._expanded(e, function, depth - 1) for e in call.operands)
                    return Var(f"{call.callee}({', '.join(map(self.text, given))})", var.type)
                case [Read() as read]:
                    return Var(f"{read.name}()" if read.name else "input", var.type)
            return Var("…", var.type)

        return substitute(expr, {v: meaning(v) for v in expr.variables if not self._name(v)})

    def subject(self, check: Check) -> Expr | None:
        """The test, division or cell that it is about."""
        instr, expr = check
        if isinstance(instr, Store) and not expr:
            return self._expanded(stored_cell(instr), self._homes[instr])
        if isinstance(instr, Assert) and not expr and instr.word != "fail":
            return self._expanded(instr.operands[0], self._homes[instr])
        return expr and self._expanded(expr, self._homes[instr])

    def of_a_check(self, check: Check) -> str:
        subject = self.subject(check)
        return self.text(subject) if subject else elementary_text(check.instr)
