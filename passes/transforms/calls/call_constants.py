"""Interprocedural constant propagation (IPCP), and the elimination of dead arguments.

A parameter that every call gives the same constant becomes that constant. One that the function
never reads, or reads only to compute such parameters of its own calls, is dropped. A function that
always returns the same constant, or whose result no caller reads, returns nothing. `main` is called
from outside, and keeps its signature.
"""

from __future__ import annotations

from collections.abc import Iterable

from passes.analyses.book.variants.liveness import Liveness
from passes.analyses.calls.effects import calls_in, lacks_return
from passes.ir.expressions import Const, Var
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assign, Call, Instr, Return
from passes.ir.types import BOOL, FLOAT, INT
from passes.transforms.framework import Context, ContextOf, module_transform


@module_transform("call-constants")
def propagate_across_calls(module: Module, context_of: ContextOf) -> None:
    """Move constant arguments and results across calls, and drop unused ones."""
    callers: dict[str, dict[Call, Function]] = {}
    if "main" in module.functions:
        for function in module:
            for call in calls_in(function):
                callers.setdefault(call.callee, {})[call] = function
    callers.pop("main", None)
    read = {f: {v for instr in f.instructions() for v in instr.reads} for f in module if callers}
    replacements: dict[Instr, list[Instr]] = {}
    for name, calls in callers.items():
        if (callee := module.functions[name]).open_name:
            continue
        context, before = context_of(callee), (callee.params, callee.return_type)
        kept = _trim_parameters(callee, calls, context)
        is_read = any(call.dest in read[caller] for call, caller in calls.items())
        result = _trim_result(callee, is_read, context)
        if (callee.params, callee.return_type) == before:
            continue
        for call in calls:
            dest = call.dest if callee.return_type else None
            replacements[call] = [call.rebuilt(dest, [call.operands[i] for i in kept])]
            if result and call.dest:
                replacements[call].append(Assign(call.dest, result, call.origin))
    for function in module:
        context = context_of(function)
        own = {i: replacements[i] for i in function.instructions() if i in replacements}
        context.replace(own, "the function that it calls takes or gives less")
        context.decline(None, "`main` calls no function that is defined here and has a parameter")


def _trim_parameters(callee: Function, calls: dict[Call, Function], context: Context) -> list[int]:
    """Returns the positions of the parameters that stay."""
    live = context.get(Liveness).into(callee.entry.name)
    written = {instr.dest for instr in callee.instructions()}
    first = next(iter(calls))
    kept = []
    needed = _needed(callee, calls, context)
    for position, param in enumerate(callee.params):
        # A recursive call that hands the parameter on unchanged adds no value of its own.
        given = {
            call.operands[position]
            for call, caller in calls.items()
            if not (caller is callee and call.operands[position] is param and param not in written)
        }
        if len(given) == 1 and isinstance(constant := next(iter(given)), Const):
            callee.entry.body.insert(0, start := Assign(param, constant, first.origin))
            text, fact = "made {0} a constant", "every call passes {1}"
            context.remark(first, text, fact, param, constant, new=[start])
        elif not (param in live and param in needed) and not any(e.can_trap for e in given):
            # What it feeds is left for `dce`.
            zero = [Assign(param, Const(0, param.type), first.origin)] if param in live else []
            callee.entry.body[:0] = zero
            fact = "nothing in {1} depends on it"
            context.remark(first, "dropped the parameter {0}", fact, param, callee.name, new=zero)
        else:
            fact = "{1} needs {0}, and its calls do not all pass one constant"
            context.decline(first, fact, param, callee.name)
            kept.append(position)
    callee.params = tuple(callee.params[position] for position in kept)
    return kept


def _needed(function: Function, calls: Iterable[Call], context: Context) -> set[Var]:
    """The variables that an effect, a test or a result depends on, anywhere in the function."""
    # Only a number or a truth value has a constant that could stand in for it.
    roots = [param for param in function.params if param.type not in (INT, BOOL, FLOAT)]
    # One whose argument may trap stays, and so must what it is given.
    roots += [p for call in calls for p, e in zip(function.params, call.operands) if e.can_trap]
    feeds: dict[Var, list[Var]] = {}
    for instr in function.instructions():
        if isinstance(instr, Call) and instr.callee == function.name:
            for param, argument in zip(function.params, instr.operands):
                feeds.setdefault(param, []).extend(argument.variables)
        elif isinstance(instr, Assign) and not context.effects(instr):
            feeds.setdefault(instr.dest, []).extend(instr.reads)
        else:
            roots += instr.reads
    needed = set(roots)
    while roots:
        found = set(feeds.get(roots.pop(), ())) - needed
        needed |= found
        roots += found
    return needed


def _trim_result(callee: Function, is_read: bool, context: Context) -> Const | None:
    """Returns the constant that callers must now supply themselves, if there is one."""
    if not callee.return_type or lacks_return(callee):
        return None
    ends = [end for end in callee.instructions() if isinstance(end, Return) and end.operands]
    values = {value for end in ends for value in end.operands}
    is_single = len(values) == len(callee.result_types) == 1
    constant = next((value for value in values if is_single and isinstance(value, Const)), None)
    if not ends or (is_read and not constant) or any(value.can_trap for value in values):
        return None
    fact = "it is always {1}" if constant else "no caller reads it"
    callee.return_type = None
    with context.rewriting(ends[0], "dropped the result of {0}", fact, callee.name, constant):
        callee.replace({end: [Return(None, end.origin)] for end in ends})
    return constant
