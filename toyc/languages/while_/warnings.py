"""What is legal While, but probably not what its author meant."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from passes.analyses.memory.overlaps import loads_in
from passes.fixpoint.graphs import depth_first
from passes.ir.expressions import NULL, Expr, Var
from passes.ir.instructions import Assign, Store
from passes.ir.program import Function
from passes.ir.types import REF
from toyc.errors import Source
from toyc.languages.while_.syntax import Node

_STAND_INS = {"input": "input()", "random": "rand(a, b)"}


def blockless_references(source: Source, function: Function) -> Iterator[str]:
    """Where a reference is indexed that nothing ever gives a block."""
    references = [var for var in function.variables() if var.type is REF]
    copied_to: dict[Expr, list[Expr]] = {var: [] for var in references}
    given: list[Expr] = [param for param in function.params if param.type is REF]
    instrs = function.instructions() if references else []
    for instr in instrs:
        if instr.dest and instr.dest.type is REF:
            value = instr.value if isinstance(instr, Assign) else None
            if isinstance(value, Var):
                copied_to[value].append(instr.dest)
            elif value is not NULL:
                given.append(instr.dest)
    blockless = copied_to.keys() - depth_first(copied_to, given)[0]
    for instr in instrs if blockless else ():
        pointers = [load.args[0] for load in loads_in(instr)]
        if isinstance(instr, Store):
            pointers.append(instr.pointer)
        for pointer in pointers:
            if pointer in blockless:
                blockless.remove(pointer)
                text = (
                    f"`{pointer}` is never given a block, so indexing it traps; "
                    f"give it one first, as in `{pointer} := new(10)`"
                )
                yield source.message("warning", text, instr.origin.line, instr.origin.column)


def misleading_indentation(source: Source, nodes: Sequence[Node]) -> Iterator[str]:
    """Where a statement is laid out as if it were part of the `if` or `while` before it."""
    lines = source.text.split("\n")

    def indent(node: Node) -> int:
        line = lines[(node.at.line or 1) - 1]
        return len(line[: len(line) - len(line.lstrip())].expandtabs())

    for sequence in (node for node in nodes if node.kind == "sequence"):
        for outer, following in zip(sequence.bodies, sequence.bodies[1:]):
            is_for = outer.kind == "sequence" and outer.at.lower() == "for"
            body = outer = outer.bodies[-1] if is_for else outer
            while body.kind in ("if", "while") and body.args[0].at.type != "CHOICE":
                body = body.bodies[-1 if body.kind == "if" else 0]
            if body is outer or body.kind == "sequence" or following.at.line == outer.at.line:
                continue
            if indent(following) > indent(outer) and indent(following) >= indent(body):
                brackets = (
                    "parentheses" if re.search(r"\b(then|do)\b", source.text, re.I) else "braces"
                )
                text = (
                    f"this is indented like the body of the `{outer.at.lower()}` in line "
                    f"{outer.at.line}, but is not part of it; put the body in {brackets}"
                )
                yield source.message(
                    "warning", text, following.at.line or 0, following.at.column or 0
                )


def never_assigned(source: Source, nodes: Sequence[Node]) -> Iterator[str]:
    """Some courses write `input` or `random` for a number that is new each time."""
    suspects = [n for n in nodes if n.kind == "name" and n.variable.name in _STAND_INS]
    assigned = {n.args[0].variable for n in nodes if suspects and _assigns_a_name(n)}
    for variable, node in {node.variable: node for node in reversed(suspects)}.items():
        if not (variable in assigned or variable.is_declared):
            text = (
                f"`{variable.name}` is a variable here, with one value throughout; "
                f"for a new number each time, write `{_STAND_INS[variable.name]}`"
            )
            yield source.message("warning", text, node.at.line or 0, node.at.column or 0)


def _assigns_a_name(node: Node) -> bool:
    return node.kind == "assign" and node.args[0].kind == "name"
