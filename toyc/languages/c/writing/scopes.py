"""Where each variable is declared: at its first assignment, if every other mention follows that in
the same block, and otherwise at the top of its function.

The statements are numbered in the order of the text, so a block is a range of numbers.
"""

from __future__ import annotations

from collections.abc import Iterable

from passes.ir.expressions import Const, Expr, Var
from passes.ir.functions import Module
from passes.ir.instructions import Instr, Store
from toyc.languages.c.writing.preparing import Prepared, declared_object
from toyc.languages.c.writing.shapes import For, lists_in
from toyc.languages.traversal import Calls, trampoline
from toyc.languages.writing.statements import Body, Goto, If, Label, RepeatUntil, While


def declaring_instructions(body: Body, prepared: Prepared, module: Module) -> dict[Instr, range]:
    """The assignments that also declare their variable, each with its scope."""
    mentions = _Mentions(prepared)
    trampoline(mentions.visit(body))
    first = prepared.function.entry.body
    declaring = {instr: range(mentions.count) for instr in first if instr.dest in prepared.objects}
    for instr, block in mentions.first_assignments.items():
        var, allocation = instr.dest, declared_object(instr)
        assert var
        if var in prepared.function.params or var in prepared.objects:
            continue
        if not mentions.lies_within(var, block) or mentions.is_jumped_into(block):
            continue
        if not allocation:
            declaring[instr] = block
        elif mentions.writes[var] == 1 and not isinstance(allocation.args[0], Const):
            is_outermost = block.stop == mentions.count and not mentions.jumps
            if is_outermost or not _may_outlive(var, block, mentions, module):
                declaring[instr] = block
    return declaring


def _may_outlive(array: Var, block: range, mentions: _Mentions, module: Module) -> bool:
    """May a pointer into the array be used after the block, where the array has ended?"""
    instrs = module.instructions()
    if any(isinstance(instr, Store) and instr.value.type is array.type for instr in instrs):
        return True
    assigned = [var for number, var in mentions.assigned if number in block]
    return not all(mentions.lies_within(var, block) for var in assigned if var.type is array.type)


class _Mentions:
    def __init__(self, prepared: Prepared) -> None:
        self._prepared, self.count = prepared, 0
        self._first: dict[Var, int] = {}
        self._last: dict[Var, int] = {}
        self._labels: dict[Label, int] = {}
        self.jumps: list[tuple[int, Label]] = []
        self.writes: dict[Var, int] = {}
        self.assigned: list[tuple[int, Var]] = []
        #: The assignments that are the first mention of their variable, each with the rest of its
        #: block.
        self.first_assignments: dict[Instr, range] = {}

    def is_jumped_into(self, block: range) -> bool:
        return any(self._labels[to] in block and at not in block for at, to in self.jumps)

    def lies_within(self, var: Var, block: range) -> bool:
        return self._first[var] in block and self._last[var] in block

    def visit(self, statements: Body) -> Calls[None]:
        starts: dict[Instr, int] = {}
        for statement in statements:
            if isinstance(statement, Instr):
                self._instruction(statement, starts)
                continue
            self.count += 1
            if isinstance(statement, Label):
                self._labels[statement] = self.count - 1
            if type(statement) is Goto:
                self.jumps.append((self.count - 1, statement.label))
            in_the_header: dict[Instr, int] = {}
            if isinstance(statement, For) and statement.first:
                self._instruction(statement.first, in_the_header)
            if isinstance(statement, If | While):
                self._note([statement.test])
            for inner in lists_in(statement):
                yield self.visit(inner)
            if isinstance(statement, For):
                self._instruction(statement.step, {})
            if isinstance(statement, RepeatUntil):
                self._note([statement.until])
            self._close(in_the_header)
        self._close(starts)

    def _close(self, starts: dict[Instr, int]) -> None:
        self.first_assignments |= {i: range(start, self.count) for i, start in starts.items()}

    def _instruction(self, instr: Instr, starts: dict[Instr, int]) -> None:
        self._note(instr.operands)
        if var := instr.dest:
            if var not in self._first:
                starts[instr] = self.count
            self.writes[var] = self.writes.get(var, 0) + 1
            self.assigned.append((self.count, var))
            self._note([var])

    def _note(self, operands: Iterable[Expr]) -> None:
        for var in (var for operand in operands for var in self._prepared.mentioned_in(operand)):
            self._first.setdefault(var, self.count)
            self._last[var] = self.count
        self.count += 1
