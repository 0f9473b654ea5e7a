"""Smaller variants of a module, the boldest first. They need not mean the same."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from passes.analyses.calls.effects import calls_in
from passes.analyses.framework.analysis_manager import PRECISIONS
from passes.driver.levels import TRANSFORMS
from passes.driver.manager import PassManager
from passes.driver.units import Units
from passes.ir.editing import remove_unreachable
from passes.ir.expressions import Const, Expr, Op, Var, postorder, rewrite
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import Assign, Branch, Call, Exit, Instr, Jump, Print, Read
from passes.ir.names import Names
from passes.ir.types import BOOL, FLOAT, INT
from passes.transforms.framework import Log
from toyc.languages.lowering.procedures import MAIN_IN_A_LIBRARY

#: Changes a copy of the module. Instructions are shared with the original.
Edit = Callable[[Module], object]
_TIDYING = ("dce", "cleanup", "inline", "call-constants", "copy-prop", "coalesce", "const-prop")


def edits(module: Module) -> Iterator[Edit]:
    """C comes as a library, which has no `main` to give another header or body."""
    main = module.functions.get("main")
    for function in module:
        if function.name not in ("main", MAIN_IN_A_LIBRARY):
            yield partial(_drop_function, function.name)
    if main:
        for function in module:
            if function is not main and not any(p.type.is_address for p in function.params):
                yield partial(_start_at, function.name)
    yield from _whole_blocks(module)
    yield from _deletions(module)
    yield from _whole_objects(module)
    yield from (partial(_apply_pass, name) for name in _TIDYING)
    for function in module:
        for instr in function.instructions():
            for simpler in _simpler(instr, function):
                yield partial(_replace, {instr: [simpler]})
            if isinstance(instr, Assign) and instr.dest not in instr.reads:
                yield partial(_substitute, instr)
    if main:
        for var in [*main.results, *(param for param in main.params if not param.type.is_address)]:
            yield partial(_drop_from_header, var)


def edited(module: Module, edit: Edit) -> Module:
    copy = module.copy()
    edit(copy)
    for function in copy:
        remove_unreachable(function)
    return copy


def _drop_function(name: str, module: Module) -> None:
    del module.functions[name]
    calls = [call for function in module for call in calls_in(function) if call.callee == name]
    _replace({call: _stand_in(call) for call in calls}, module)


def _start_at(name: str, module: Module) -> None:
    """A main that only calls this function, on constants, and prints what it gives."""
    main, callee = module.main, module.functions[name]
    given: list[Expr] = [param for param in main.params if param.type is INT]
    given = given or [Const(2)]
    arguments = [
        given[n % len(given)] if param.type is INT else Const(1, param.type)
        for n, param in enumerate(callee.params)
    ]
    returns = callee.return_type
    result = Names(main).variable("result", returns) if returns else None
    body: list[Instr] = [Call(result, name, arguments)]
    if result and not (result.type.is_address or result.type.fields):
        body.append(Print([result]))
    ends = [block.terminator for block in main.blocks.values() if not block.successors]
    if ends:
        main.blocks = {"entry": Block("entry", body, ends[0])}
        _apply_pass("inline", module)


def _whole_blocks(module: Module) -> Iterator[Edit]:
    """One way of a test, which takes an arm or a loop away; then the body of a block."""
    blocks = [block for function in module for block in function.blocks.values()]
    for branch in (block.terminator for block in blocks):
        if isinstance(branch, Branch):
            for way in (False, True):
                yield partial(_replace, {branch: [branch.decided(way)]})
    for block in reversed(blocks):
        if len(block.body) > 1:
            yield partial(_delete, block.body)


def _deletions(module: Module) -> Iterator[Edit]:
    instrs = [i for function in module for block in function.blocks.values() for i in block.body]
    size = len(instrs)
    while size:
        for start in reversed(range(0, len(instrs), size)):
            yield partial(_delete, instrs[start : start + size])
        size //= 2


def _whole_objects(module: Module) -> Iterator[Edit]:
    """All that mentions an address, since an object can go only together with its `free`."""
    for function in module:
        instrs = [instr for block in function.blocks.values() for instr in block.body]
        for var in (var for var in function.variables() if var.type.is_address):
            yield partial(_delete, [i for i in instrs if var is i.dest or var in i.reads])


def _delete(instrs: Sequence[Instr], module: Module) -> None:
    """Where variables have no first value, one that is still read gets a constant."""
    doomed = set(instrs)
    for function in module:
        kept = [instr for instr in function.instructions() if instr not in doomed]
        needed = {var for instr in kept for var in instr.reads}
        needed -= {*function.params, *(instr.dest for instr in kept)}
        if function.dialect.zero_initialised:
            needed = set()
        function.replace({i: _stand_in(i) if i.dest in needed else [] for i in instrs})


def _stand_in(instr: Instr) -> list[Instr]:
    if instr.dest and not (instr.dest.type.is_address or instr.dest.type.fields):
        return [Assign(instr.dest, Const(1, instr.dest.type), instr.origin)]
    return []


def _replace(replacements: Mapping[Instr, Sequence[Instr]], module: Module) -> None:
    for function in module:
        function.replace(replacements)


def _apply_pass(name: str, module: Module) -> None:
    PassManager(Units(module, Log(), PRECISIONS[-1])).run([TRANSFORMS[name]])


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
    if isinstance(instr, Print) and len(instr.operands) > 1 and not instr.format:
        yield from (Print([operand]) for operand in instr.operands)
    if isinstance(instr, Call | Read):
        yield from _stand_in(instr)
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
