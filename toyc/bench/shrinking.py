"""Smaller variants of a module, the boldest first. They need not mean the same."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from passes.ir.editing import remove_unreachable
from passes.ir.expressions import Const, Expr, Op, Var, postorder, rewrite
from passes.ir.instructions import Assign, Branch, Call, Exit, Instr, Jump, Print
from passes.ir.program import Function, Module
from passes.ir.types import BOOL, FLOAT, INT
from passes.manager import PassManager
from passes.pipeline import TRANSFORMS
from passes.transforms.framework import Log

#: Changes a copy of the module. Instructions are shared with the original.
Edit = Callable[[Module], object]
_TIDYING = ("dce", "cleanup", "inline", "call-constants", "copy-prop", "coalesce", "const-prop")


def edits(module: Module) -> Iterator[Edit]:
    yield from _deletions(module)
    yield from (partial(_apply_pass, name) for name in _TIDYING)
    for function in module:
        for instr in function.instructions():
            for simpler in _simpler(instr, function):
                yield partial(_replace, {instr: [simpler]})
            if isinstance(instr, Assign) and instr.dest not in instr.reads:
                yield partial(_substitute, instr)
    main = module.main
    for var in [*main.results, *main.params]:
        yield partial(_drop_from_header, var)


def edited(module: Module, edit: Edit) -> Module:
    copy = module.copy()
    edit(copy)
    for function in copy:
        remove_unreachable(function)
    return copy


def _deletions(module: Module) -> Iterator[Edit]:
    instrs = [i for function in module for block in function.blocks.values() for i in block.body]
    branches = [i for function in module for i in function.instructions() if isinstance(i, Branch)]
    size = len(instrs)
    while size:
        for start in reversed(range(0, len(instrs), size)):
            yield partial(_replace, dict.fromkeys(instrs[start : start + size], ()))
        if size <= len(instrs) // 4 or size == 1:
            while branches:
                branch = branches.pop(0)
                for way in (False, True):
                    yield partial(_replace, {branch: [branch.decided(way)]})
        size //= 2


def _replace(replacements: Mapping[Instr, Sequence[Instr]], module: Module) -> None:
    for function in module:
        function.replace(replacements)


def _apply_pass(name: str, module: Module) -> None:
    PassManager(module, Log()).run([TRANSFORMS[name]])


def _substitute(definition: Assign, module: Module) -> None:
    """Read the value wherever the variable was read."""
    for function in module:
        if definition in function.instructions():
            function.replace({definition: []})
            function.map(lambda instr: instr.substituted({definition.dest: definition.value}))


def _drop_from_header(var: Var, module: Module) -> None:
    main = module.main
    if var in main.results:
        main.results = tuple(result for result in main.results if result is not var)
        main.map(lambda instr: Exit(main.results) if isinstance(instr, Exit) else instr)
    else:
        main.params = tuple(param for param in main.params if param is not var)


def _simpler(instr: Instr, function: Function) -> Iterator[Instr]:
    if isinstance(instr, Jump):
        # A loop that runs once.
        test = function.blocks[instr.targets[0]].terminator
        yield from (Jump(target) for target in test.targets if isinstance(test, Branch))
    if isinstance(instr, Print) and len(instr.operands) > 1:
        yield from (Print([operand]) for operand in instr.operands)
    if isinstance(instr, Call) and instr.dest and not instr.dest.type.is_address:
        yield Assign(instr.dest, Const(1, instr.dest.type))
    nodes = [node for operand in instr.operands for node in reversed(postorder(operand))]
    for node in dict.fromkeys(nodes):
        for smaller in _smaller(node, function):
            yield instr.map(partial(rewrite, rule=partial(_swap, node, smaller)))


def _swap(old: Expr, new: Expr, node: Expr) -> Expr:
    return new if node is old else node


def _smaller(node: Expr, function: Function) -> list[Expr]:
    same_type = [other for other in (*node.args, *function.params) if other.type is node.type]
    literals: list[Expr] = []
    if node.type in (INT, BOOL, FLOAT):
        literals = [Const(0, node.type), Const(1, node.type)]
    if isinstance(node, Const):
        return literals if node not in literals else []
    if isinstance(node, Op):
        return [*same_type[:3], *literals]
    return [*literals, *same_type[:2]] if node not in same_type else literals
