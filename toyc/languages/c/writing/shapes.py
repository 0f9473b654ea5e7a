"""From the statements that every structured language has to those that a person writes in C:
early returns, `for`, `break` and `continue`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from passes.ir.expressions import negation
from passes.ir.instructions import Assign, Return
from toyc.languages.c.writing.preparing import declared_object
from toyc.languages.writing.statements import Body, Goto, If, Label, RepeatUntil, Statement, While


@dataclass(eq=False)
class For(While):
    first: Assign | None
    step: Assign


@dataclass(eq=False)
class LoopJump(Goto):
    #: "break" or "continue"
    word: str


class _Around(NamedTuple):
    """The labels that `break` and `continue` would lead to."""

    after: list[Label]
    before_the_next_round: list[Label]


def reshape(body: Body) -> None:
    for statements in all_lists(body):
        _leave_early(statements)
    _return_instead_of_jumping(body)
    _drop_unused_labels(body)
    for statements in all_lists(body):
        _make_for_loops(statements)
    _name_loop_jumps(body)
    _drop_unused_labels(body)
    if body and isinstance(body[-1], Return) and not body[-1].operands:
        body.pop()


def lists_in(statement: Statement) -> list[Body]:
    if isinstance(statement, If):
        return [statement.yes, statement.no]
    return [statement.body] if isinstance(statement, While | RepeatUntil) else []


def all_lists(body: Body) -> Iterator[Body]:
    """Each before those within it, so it may be changed as it is given."""
    work = [body]
    while work:
        yield (statements := work.pop())
        work += [inner for statement in statements for inner in lists_in(statement)]


def gotos_in(body: Body) -> list[Goto]:
    return [own for statements in all_lists(body) for own in statements if type(own) is Goto]


def _jumps(statements: Body) -> bool:
    return bool(statements) and isinstance(statements[-1], Return | Goto)


def _leave_early(statements: Body) -> None:
    """After an arm that ends in a jump there is no need of `else`."""
    waiting, statements[:] = statements[::-1], []
    while waiting:
        statement = waiting.pop()
        if isinstance(statement, If) and statement.no:
            yes, no = statement.yes, statement.no
            if _jumps(no) and (not _jumps(yes) or len(no) < len(yes)):
                statement, yes, no = If(negation(statement.test), no, yes), no, yes
            if _jumps(yes):
                statement.no = []
                waiting += no[::-1]
        if isinstance(statement, Label) or not _jumps(statements):
            statements.append(statement)
        elif not isinstance(statement, Goto):
            statements.append(statement)  # A label within it may still lead there.


def _return_instead_of_jumping(body: Body) -> None:
    returns: dict[Label, Return] = {}
    for statements in all_lists(body):
        for label, following in pairwise(statements):
            if isinstance(label, Label) and isinstance(following, Return):
                returns[label] = following
    for statements in all_lists(body):
        statements[:] = [returns.get(s.label, s) if isinstance(s, Goto) else s for s in statements]


def _drop_unused_labels(body: Body) -> None:
    used = {goto.label for goto in gotos_in(body)}
    for statements in all_lists(body):
        kept: Body = []
        for statement in statements:
            is_unused = isinstance(statement, Label) and statement not in used
            if not (is_unused or (isinstance(statement, Return) and _jumps(kept))):
                kept.append(statement)
        statements[:] = kept


def _make_for_loops(statements: Body) -> None:
    """Of each loop that ends in a step of a variable of its test."""
    done: Body = []
    for statement in statements:
        match statement:
            case While(test, [*rest, Assign(var, value) as step]) if (
                rest and var in test.variables and var in value.variables
            ):
                first = done[-1] if done else None
                if isinstance(first, Assign) and first.dest is var and not declared_object(first):
                    statement = For(test, rest, first, step)
                    done.pop()
                elif isinstance(rest[-1], Label):
                    statement = For(test, rest, None, step)
        done.append(statement)
    statements[:] = done


def _labels_at_the_start(statements: Iterator[Statement]) -> list[Label]:
    labels = []
    while isinstance(label := next(statements, None), Label):
        labels.append(label)
    return labels


def _name_loop_jumps(body: Body) -> None:
    work = [(body, _Around([], []))]
    while work:
        statements, around = work.pop()
        for position, statement in enumerate(statements):
            if isinstance(statement, If):
                work += [(statement.yes, around), (statement.no, around)]
            elif isinstance(statement, While | RepeatUntil):
                following = (statements[at] for at in range(position + 1, len(statements)))
                ends = (
                    _labels_at_the_start(following),
                    _labels_at_the_start(reversed(statement.body)),
                )
                work.append((statement.body, _Around(*ends)))
            elif isinstance(statement, Goto) and statement.label in around.after:
                statements[position] = LoopJump(statement.label, "break")
            elif isinstance(statement, Goto) and statement.label in around.before_the_next_round:
                statements[position] = LoopJump(statement.label, "continue")
