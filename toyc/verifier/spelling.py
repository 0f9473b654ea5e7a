"""Expressions in the source's names. Lowering has added temporaries, and numbered namesakes."""

from __future__ import annotations

import re

from passes.analyses.memory.overlaps import stored_cell
from passes.ir.annotations import LENGTH, Annotation
from passes.ir.expressions import Expr, Op, Var, rewrite, substitute
from passes.ir.instructions import Assert, Assign, Call, Free, Instr, Read, Store
from passes.ir.printer import elementary_text, expression_text
from toyc.kernel.safety.checks import ACCESS, LEAK, Check
from toyc.languages.program import Program


class Spelling:
    def __init__(self, program: Program) -> None:
        self._is_c, self._functions = program.is_c, program.module.functions
        self._words = set(
            re.findall(r"[\w.%]+" if program.is_bril else r"(?<![\\\w])\w+", program.source.text)
        )
        self._definitions: dict[tuple[str, Var | None], list[Instr]] = {}
        self._homes = {i: f.name for f in program.module for i in f.instructions()}
        #: A formula of the user's is shown as it was written.
        self._formulas = {i.formula: i.text for i in self._homes if isinstance(i, Annotation)}
        for instr, home in self._homes.items():
            self._definitions.setdefault((home, instr.dest), []).append(instr)

    def _name(self, var: Var) -> str | None:
        """None for a temporary."""
        if var.name.startswith("\\"):
            return var.name
        name = var.name.partition("@")[0].strip("&|'")
        # A namesake has a number after its name, and a `static` local its function before it.
        plain = re.sub(r"_\d+$", "", name)
        endings = [plain[gap.end() :] for gap in re.finditer("_", plain)]
        options = [name] if name.startswith("T_") else [name, plain, *endings]
        return next((option for option in options if option in self._words), None)

    def is_written(self, expr: Expr) -> bool:
        return all(map(self._name, expr.variables))

    def text(self, expr: Expr) -> str:
        """Namesakes keep their numbers where they stand side by side."""
        if expr in self._formulas:
            return self._formulas[expr]
        expr = rewrite(expr, _with_bars)
        names = {var: name for var in expr.variables if (name := self._name(var))}
        plain = {
            var: Var(re.sub(rf"\w*({re.escape(name)})(_\d+)?", r"\1", var.name, count=1), var.type)
            for var, name in names.items()
            if [*names.values()].count(name) == 1
        }
        text = expression_text(substitute(expr, plain), spaced=True)
        return (
            re.sub(r" (=|and|or|mod) ", lambda word: _IN_C[word[1]], text) if self._is_c else text
        )

    def _expanded(self, expr: Expr, function: str, depth: int = 8) -> Expr:
        """With what each temporary holds in its place."""

        def meaning(var: Var) -> Expr:
            match self._definitions.get((function, var), []) if depth else []:
                case [Assign() as assign]:
                    return self._expanded(assign.value, function, depth - 1)
                case [Call() as call]:
                    # The globals that it passes are no arguments in the source.
                    own = self._functions[call.callee].interface
                    written = call.operands[: own.own_params if own else None]
                    given = (self._expanded(e, function, depth - 1) for e in written)
                    return Var(f"{call.callee}({', '.join(map(self.text, given))})", var.type)
                case [Read() as read]:
                    return Var(f"{read.name}()" if read.name else "input", var.type)
            return Var("…", var.type)

        return substitute(expr, {v: meaning(v) for v in expr.variables if not self._name(v)})

    def subject(self, check: Check) -> Expr | None:
        """The test, division or cell that it is about."""
        _, instr, part = check
        if isinstance(instr, Annotation):
            return instr.formula
        if isinstance(part, Annotation) or check.kind == LEAK:
            return None
        is_assertion = isinstance(instr, Assert) and instr.word == "assert"
        if isinstance(instr, Store) and not part:
            part = stored_cell(instr)
        elif not part and (isinstance(instr, Free) or is_assertion):
            part = instr.operands[0]
        return part and self._expanded(part, self._homes[instr])

    def is_about_a_globals_cell(self, check: Check) -> bool:
        """A global whose address is taken is passed to each function as a pointer of its own."""
        _, instr, part = check
        cell = stored_cell(instr) if isinstance(instr, Store) and not part else part
        if check.kind != ACCESS or not isinstance(cell, Op):
            return False
        pointer, parameters = cell.args[0], self._functions[self._homes[instr]].params
        return pointer in parameters and not self.is_written(pointer)

    def of_a_check(self, check: Check) -> str:
        _, instr, part = check
        if isinstance(instr, Annotation):
            return instr.text
        if isinstance(instr, Call) and isinstance(part, Annotation):
            return f"{part.text} of {instr.callee}"
        if check.kind == LEAK:
            return "of any object"
        if isinstance(instr, Assert) and instr.word in _WITHOUT_A_TEST and not part:
            return _WITHOUT_A_TEST[instr.word]
        if isinstance(part, Op) and part.operator.name == "column":
            return "{} < {}".format(
                *(self.text(self._expanded(e, self._homes[instr])) for e in part.args)
            )
        subject = self.subject(check)
        return self.text(subject) if subject else elementary_text(instr)


_IN_C = {"=": " == ", "and": " && ", "or": " || ", "mod": " % "}
_WITHOUT_A_TEST = {"abort": "is never called", "return": "gives a value"}


def _with_bars(node: Expr) -> Expr:
    is_a_length = isinstance(node, Op) and node.operator is LENGTH
    return Var(f"|{node.args[0]}|") if is_a_length else node
