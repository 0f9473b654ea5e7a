"""What is legal, but probably not what its author meant.

An example is a statement that is indented as if it belonged to the loop above it, although that has
ended. A warning never changes how a program is read.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from lark import Token

import toyc.languages.syntax as ast
from passes.analyses.memory.overlaps import loads_in
from passes.ir.expressions import NULL, Expr, Var
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assign, Store
from passes.ir.types import REF
from passes.solvers.graph_algorithms import depth_first
from toyc.languages.parsing import error_at
from toyc.languages.traversal import Nodes
from toyc.languages.tree import IMP, Tree
from toyc.support.errors import Source

MAX_ASSUMED = 12
_STAND_INS = {"input": "input()", "random": "rand(a, b)"}
Doubts = Iterator[tuple[Token, str]]


def of_the_tree(source: Source, tree: Tree) -> list[str]:
    """One note on all that was assumed, since any of it may be a typing error; then each doubt."""
    found = [_at(source, *doubt) for doubt in tree.doubts]
    if not tree.assumed:
        return found
    in_order = sorted(tree.assumed, key=lambda pair: pair[0].start_pos or 0)
    texts = list(dict.fromkeys(text for _, text in in_order))
    if len(texts) > MAX_ASSUMED:
        texts[MAX_ASSUMED:] = ["and more"]
    return [_at(source, in_order[0][0], f"toyc takes {'; '.join(texts)}", "note"), *found]


def _at(source: Source, token: Token, text: str, kind: str = "warning") -> str:
    return source.message(kind, text, token.line or 0, token.column or 0)


# What the text shows


def with_suspicions(source: Source, tree: Tree) -> Tree:
    """The tree must be as the parser has left it."""
    if tree.is_listing:
        return tree
    statements = tree.statements()
    doubts = (
        [*_doubled_signs(source, tree)] if tree.is_while else [*_negated_operands(source, tree)]
    )
    doubts += _misleading_indentation(source, statements)
    doubts += _dangling_else(tree.tokens, statements)
    if not (tree.is_while or tree.is_valid_c):
        doubts += _text_in_printf(tree.tokens)
    return tree.with_notes(doubts)


def _doubled_signs(source: Source, tree: Tree) -> Doubts:
    """`++`, `--` and `**` mean something else in other languages."""
    if tree.doubts or not re.search(r"([-+*])\1", source.text):
        return
    for node in tree.nodes.any_of(ast.Signed, ast.Arithmetic):
        operand = node.parts()[-1]
        sign, is_adjacent = operand.at, operand.at.start_pos == (node.at.start_pos or 0) + 1
        if isinstance(operand, ast.Signed | ast.Subscript) and sign == node.at and is_adjacent:
            meaning = "no power" if sign == "*" else "no assignment"
            yield node.at, f"in While, `{sign * 2}` here is two signs and {meaning}"


def _negated_operands(source: Source, tree: Tree) -> Doubts:
    """`!a < b` without brackets."""
    for relation in tree.nodes.of(ast.Relation):
        left = relation.left
        if not (isinstance(left, ast.TruthValue | ast.Bit) and isinstance(left.operand, ast.Not)):
            continue
        between = source.text[left.operand.at.start_pos : relation.at.start_pos]
        if between.count("(") != between.count(")"):
            continue
        sign = relation.first_token()
        if tree.dialect == IMP:
            text = "this is `(!a) < b` in C, but `!(a < b)` in IMP; write the brackets"
            raise error_at(source, sign, text.replace("<", relation.at))
        yield sign, f"`!` negates only the left side of `{relation.at}`, as in C"


def _misleading_indentation(source: Source, statements: Sequence[ast.Statement]) -> Doubts:
    for outer, stray in misleadingly_indented(source, statements):
        brackets = "parentheses" if re.search(r"\b(then|do)\b", source.text, re.I) else "braces"
        text = (
            f"this is indented like the body of the `{outer.at.lower()}` in line "
            f"{outer.at.line}, but is not part of it; put the body in {brackets}"
        )
        yield stray.at, text


def misleadingly_indented(
    source: Source, statements: Sequence[ast.Statement]
) -> Iterator[tuple[ast.Statement, ast.Statement]]:
    """Each `if` or `while` with a statement after it that is laid out as a part of it."""
    lines = source.text.split("\n")

    def indent(node: ast.Node) -> int:
        margin = re.match(r"\s*(\(?\d+[:.)]?\s+)?", lines[(node.at.line or 1) - 1])
        return len(margin[0].expandtabs()) if margin else 0

    for sequence in (node for node in statements if isinstance(node, ast.Compound)):
        for outer, following in pairwise(sequence.statements):
            if isinstance(outer, ast.Compound) and outer.at.lower() == "for":
                outer = outer.statements[-1]
            body = _innermost_body(outer)
            is_plain = body is outer or isinstance(body, ast.Compound) or body.at == ";"
            if is_plain or following.at.line == outer.at.line:
                continue
            if indent(following) > indent(outer) and indent(following) >= indent(body):
                yield outer, following


def _innermost_body(node: ast.Statement) -> ast.Statement:
    while isinstance(node, ast.IfStatement | ast.WhileLoop) and node.test.at.type != "CHOICE":
        node = node.body if isinstance(node, ast.WhileLoop) else node.otherwise or node.then
    return node


def _dangling_else(tokens: Sequence[Token], statements: Sequence[ast.Statement]) -> Doubts:
    """Where an `else` stands under one `if`, but belongs to a nearer one."""
    elses: list[Token] = []
    for outer in statements:
        if not isinstance(outer, ast.IfStatement) or outer.otherwise:
            continue
        inner = outer.then
        while isinstance(inner, ast.WhileLoop):
            inner = inner.body
        if not (isinstance(inner, ast.IfStatement) and inner.otherwise and inner.at.type == "IF"):
            continue
        elses = elses or [token for token in tokens if token.type == "_ELSE"]
        start = inner.otherwise.first_token().start_pos or 0
        word = elses[bisect_right(elses, start, key=lambda token: token.start_pos or 0) - 1]
        if word.column == outer.at.column and word.column != inner.at.column:
            text = (
                f"this `else` stands under the `if` in line {outer.at.line}, but belongs to "
                f"the one in line {inner.at.line}; put that one in brackets"
            )
            yield word, text


def _text_in_printf(tokens: Sequence[Token]) -> Doubts:
    """Once is enough."""
    for word, format in zip(tokens, tokens[2:]):
        if word.type == "PRINTF" and not re.fullmatch(r'"%l*[di]( %l*[di])*\\n"', format):
            yield format, "toyc prints only the numbers of a `printf`, on one line for each call"
            return


# What the whole program shows


def of_the_program(source: Source, tree: Tree, module: Module) -> list[str]:
    found = [_at(source, *doubt) for doubt in _never_assigned(tree.nodes)]
    return found + [text for function in module for text in _blockless_references(source, function)]


def _never_assigned(nodes: Nodes) -> Doubts:
    """Some courses write `input` or `random` for a number that is new each time."""
    suspects = [name for name in nodes.of(ast.Name) if name.variable.name in _STAND_INS]
    assigned = set(nodes.assigned()) if suspects else set()
    for variable, name in {name.variable: name for name in reversed(suspects)}.items():
        if not (variable in assigned or variable.is_declared):
            text = (
                f"`{variable.name}` is a variable here, with one value throughout; "
                f"for a new number each time, write `{_STAND_INS[variable.name]}`"
            )
            yield name.at, text


def _blockless_references(source: Source, function: Function) -> Iterator[str]:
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
    if not blockless:
        return
    for instr in instrs:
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
