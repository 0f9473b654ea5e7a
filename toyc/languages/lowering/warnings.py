"""What is legal While, but probably not what its author meant."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence

from lark import Token

from passes.analyses.memory.overlaps import loads_in
from passes.ir.expressions import NULL, Expr, Var
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Store
from passes.ir.types import REF
from passes.solvers.graph_algorithms import depth_first
from toyc.languages.parsing import error_at
from toyc.languages.syntax import BOOK, CLOSED, COMPARISONS, IMP, Node, Tree
from toyc.languages.while_.parsing.ambiguity import misleadingly_indented
from toyc.languages.while_.parsing.lexer import are_adjacent
from toyc.support.errors import Source

MAX_ASSUMED = 12
_STAND_INS = {"input": "input()", "random": "rand(a, b)"}


def blockless_references(source: Source, function: Function) -> Iterator[str]:
    """Where a reference is indexed that nothing ever gives an object."""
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
                    f"`{pointer}` is never given an object, so indexing it traps; "
                    f"write `{pointer} := new(10)`, or list `{pointer}[]` as an input"
                )
                yield source.message("warning", text, instr.origin.line, instr.origin.column)


def misleading_indentation(source: Source, nodes: Sequence[Node]) -> Iterator[str]:
    for outer, stray in misleadingly_indented(source, nodes):
        brackets = "parentheses" if re.search(r"\b(then|do)\b", source.text, re.I) else "braces"
        text = (
            f"this is indented like the body of the `{outer.at.lower()}` in line "
            f"{outer.at.line}, but is not part of it; put the body in {brackets}"
        )
        yield _at(source, stray.at, text)


def what_was_assumed(source: Source, assumed: Sequence[tuple[Token, str]]) -> Iterator[str]:
    """All in one note, since any of it may be a typing error."""
    in_order = sorted(assumed, key=lambda pair: pair[0].start_pos or 0)
    texts = list(dict.fromkeys(text for _, text in in_order))
    for first, _ in in_order[:1]:
        listed = "; ".join(texts[:MAX_ASSUMED]) + "; and more" * (len(texts) > MAX_ASSUMED)
        yield source.message("note", f"toyc takes {listed}", first.line or 0, first.column or 0)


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
            yield _at(source, node.at, text)


def _assigns_a_name(node: Node) -> bool:
    return node.kind == "assign" and node.args[0].kind == "name"


def of_the_syntax(source: Source, tree: Tree, nodes: Sequence[Node]) -> Iterator[str]:
    """`nodes` are all those of the tree, before anything has rewritten them."""
    yield from (_at(source, *doubt) for doubt in tree.doubts)
    if tree.is_listing:
        return
    yield from false_friends(source, tree, nodes)
    yield from misleading_indentation(source, nodes)
    yield from dangling_else(source, tree, nodes)
    yield from text_in_printf(source, tree) if tree.dialect not in (BOOK, CLOSED) else ()


def _at(source: Source, token: Token, text: str) -> str:
    return source.message("warning", text, token.line or 0, token.column or 0)


def moving_bounds(source: Source, bounds: Sequence[Node]) -> Iterator[str]:
    text = "this bound is evaluated once, as in Pascal; to test it each time, write a `while` loop"
    return (_at(source, bound.first_token(), text) for bound in bounds)


def dangling_else(source: Source, tree: Tree, nodes: Sequence[Node]) -> Iterator[str]:
    """Where an `else` stands under one `if`, but belongs to a nearer one."""
    outers = [
        n for n in nodes if n.kind == "if" and not n.bodies[1:] and n.bodies[0].kind != "sequence"
    ]
    elses = [token for token in tree.tokens if token.type == "_ELSE"] if outers else []
    starts = [token.start_pos or 0 for token in elses]
    for outer in outers:
        inner = outer.bodies[0]
        while inner.kind == "while":
            inner = inner.bodies[0]
        if inner.kind == "if" and inner.bodies[1:] and inner.at.type == "IF":
            word = elses[bisect_right(starts, inner.bodies[1].first_token().start_pos or 0) - 1]
            if word.column == outer.at.column != inner.at.column:
                text = (
                    f"this `else` stands under the `if` in line {outer.at.line}, but belongs to "
                    f"the one in line {inner.at.line}; put that one in brackets"
                )
                yield _at(source, word, text)


def false_friends(source: Source, tree: Tree, nodes: Sequence[Node]) -> Iterator[str]:
    """What means one thing in this dialect, and another in one that looks like it."""
    is_while = tree.dialect in (BOOK, CLOSED)
    for node in nodes:
        if node.kind in ("plus", "neg", "add", "sub", "mul") and is_while and not tree.doubts:
            operand = node.args[-1]
            sign = operand.at if operand.kind in ("plus", "neg", "load") else None
            if sign and sign == node.at and are_adjacent(node.at, sign):
                meaning = "no power" if sign == "*" else "no assignment"
                yield _at(
                    source, node.at, f"in While, `{sign * 2}` here is two signs and {meaning}"
                )
        elif node.kind in COMPARISONS and not is_while and _is_negated(source, node):
            sign = node.first_token()
            if tree.dialect == IMP:
                text = "this is `(!a) < b` in C, but `!(a < b)` in IMP; write the brackets"
                raise error_at(source, sign, text.replace("<", node.at))
            yield _at(source, sign, f"`!` negates only the left side of `{node.at}`, as in C")


def _is_negated(source: Source, comparison: Node) -> bool:
    """Is it `!a < b`, rather than `(!a) < b`?"""
    left = comparison.args[0]
    if not (left.kind == "truth" and left.args[0].kind == "not"):
        return False
    between = source.text[left.args[0].at.start_pos : comparison.at.start_pos]
    return between.count("(") == between.count(")")


def text_in_printf(source: Source, tree: Tree) -> Iterator[str]:
    """Once is enough."""
    for word, _, format in zip(tree.tokens, tree.tokens[1:], tree.tokens[2:]):
        if word.type == "PRINTF" and not re.fullmatch(r'"%l*[di]( %l*[di])*\\n"', format):
            text = "toyc prints only the numbers of a `printf`, on one line for each call"
            yield _at(source, format, text)
            return
