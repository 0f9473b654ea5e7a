"""Inlining: a call is replaced by a copy of the function that it calls.

Calls are taken in order of how often they are guessed to run for each instruction that they add,
while a budget for the module's growth lasts. The only call of a function, and a call of a function
that is hardly larger than the call, add nothing. A recursive function is inlined one level deep,
unless the result is meant to be read.
"""

from __future__ import annotations

import heapq
from collections import Counter
from itertools import count
from typing import TypeVar

from passes.analyses.book.variants.liveness import initially_zero
from passes.analyses.calls.effects import call_graph, calls_in, declares_objects, lacks_return
from passes.analyses.flow_graph import ITERATIONS
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.editing import unbundle
from passes.ir.expressions import Const, Expr, Op, rewrite
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import Assign, Call, Instr, Jump, Return
from passes.solvers.graph_algorithms import depth_first, on_cycles, strong_components
from passes.transforms.framework import Context, ContextOf, module_transform
from passes.transforms.witness import Witness

AnyInstr = TypeVar("AnyInstr", bound=Instr)
#: Sizes are in instructions.
TINY, LARGEST_COPY, LARGEST_CALLER = 5, 100, 800
#: The module may grow by a share of its size: where the result is meant to be read, and elsewhere.
GROWTH_TO_READ, GROWTH = 0.25, 1.0
#: And in the second case by this many instructions more.
SLACK = 40
#: For `-Os`. A call with its arguments and its result is hardly shorter than such a copy.
LARGEST_COPY_FOR_SIZE = 10


@module_transform("inline", witness=Witness.INLINING)
def inline_calls(module: Module, context_of: ContextOf) -> None:
    """Replace calls by the body of the callee, within a size budget."""
    _inline_calls(module, context_of, LARGEST_COPY)


@module_transform("inline", witness=Witness.INLINING)
def inline_for_size(module: Module, context_of: ContextOf) -> None:
    """Replace the only call of a function, and the calls of a short one, by its body."""
    _inline_calls(module, context_of, LARGEST_COPY_FOR_SIZE)


def _inline_calls(module: Module, context_of: ContextOf, largest_copy: int) -> None:
    remove_unused_functions(module, context_of)
    graph = call_graph(module)
    if not any(graph.values()):
        context_of(next(iter(module))).decline(None, "there is no call")
        return
    recursive = on_cycles(graph)
    callers = Counter(["main", *(callee for callees in graph.values() for callee in callees)])
    sizes = {function.name: function.size for function in module}
    is_read, total = module.dialect.structured, sum(sizes.values())
    budget = GROWTH_TO_READ * total if is_read else GROWTH * total + SLACK
    contexts = {function.name: context_of(function) for function in module}
    runs = _guess_runs(module, contexts)
    tie = count()
    queue = [
        (-runs[call] / sizes[call.callee], next(tie), call, function.name)
        for function in module
        for call in calls_in(function)
        if call in runs and _can_be_copied(module.functions[call.callee])
    ]
    heapq.heapify(queue)
    fact = "each function that is called is open, may lack a result or has locals in memory"
    context_of(next(iter(module))).decline(None, fact)
    while queue:
        _, _, call, caller = heapq.heappop(queue)
        callee, size, context = call.callee, sizes[call.callee], contexts[caller]
        if caller not in module.functions or (
            callee in recursive and (is_read or callee != caller)
        ):
            context.decline(call, "{0} is recursive", callee)
            continue
        moves = callers[callee] == 1 and callee != caller
        growth = 0 if moves or (size <= TINY and callee != caller) else size
        is_too_large = growth > min(budget, largest_copy) or sizes[caller] + size > LARGEST_CALLER
        if is_too_large or not context.claims_room(growth):
            fact = f"its {size} instructions exceed the size budget"
            context.note(call, f"did not inline {callee}", fact)
            continue
        with context.rewriting(call, "inlined {0}", "it has {1} instructions", callee, size):
            copied = _inline(call, module.functions[callee].copy(), context)
        budget, sizes[caller] = budget - growth, sizes[caller] + size
        callers[callee] -= 1
        for old, new in copied.items():
            callers[new.callee] += not moves
            can_be_copied = _can_be_copied(module.functions[new.callee])
            if old in runs and new.callee not in recursive and can_be_copied:
                runs[new] = min(runs[old], runs[call] * ITERATIONS)
                heapq.heappush(queue, (-runs[new] / sizes[new.callee], next(tie), new, caller))
        if moves and "main" in module.functions:
            _remove(module, contexts[callee], is_a_detail=True)


def _can_be_copied(function: Function) -> bool:
    return not (function.open_name or lacks_return(function) or declares_objects(function))


def remove_unused_functions(module: Module, context_of: ContextOf) -> None:
    if "main" in module.functions:
        used = depth_first(call_graph(module), ["main"])[1]
        for function in module:
            if function.name not in used:
                _remove(module, context_of(function))


def _remove(module: Module, context: Context, is_a_detail: bool = False) -> None:
    name, instrs = context.function.name, context.function.instructions()
    text, fact = "removed the function {0}", "nothing calls it"
    context.remark(instrs[0], text, fact, name, old=instrs, is_a_detail=is_a_detail)
    del module.functions[name]


def _guess_runs(module: Module, contexts: dict[str, Context]) -> dict[Call, float]:
    """How often each reachable call runs, callers first."""
    graph = call_graph(module)
    recursive = on_cycles(graph)
    entered = dict.fromkeys(graph, 0.0)
    runs: dict[Call, float] = {}
    for component in strong_components(graph):
        times = max(1.0, sum(entered[name] for name in component))
        for name in component:
            for block in contexts[name].blocks:
                share = contexts[name].flow.frequency[block.name]
                for call in (instr for instr in block.body if isinstance(instr, Call)):
                    runs[call] = min(1e30, times * share * (ITERATIONS if name in recursive else 1))
                    entered[call.callee] += runs[call]
    return runs


def _inline(call: Call, callee: Function, context: Context) -> dict[Call, Call]:
    """Returns the copy of each call in the callee."""
    function, names = context.function, context.names
    results = list(call.writes)
    if call.dest and call.dest.type.fields:
        results = unbundle(function, names, call.dest)
    block = next(block for block in function.blocks.values() if call in block.body)
    position = block.body.index(call)
    if len(results) > 1:
        del block.body[position + 1 : position + 1 + len(results)]
    rest = Block(names.block("after"), block.body[position + 1 :], block.terminator)
    variables = {var: names.variable(var.name, var.type) for var in callee.variables()}
    labels = {name: names.block(f"{callee.name}.{name}") for name in callee.blocks}
    block.body[position:] = [
        Assign(variables[param], argument, call.origin)
        for param, argument in zip(callee.params, call.operands)
    ]
    # Each call starts its variables at 0 anew.
    unset = initially_zero(AnalysisManager(callee))
    block.body += [Assign(variables[var], Const(0, var.type), call.origin) for var in unset]
    block.terminator = Jump(labels[callee.entry.name], call.origin)

    def own_site(node: Expr) -> Expr:
        if isinstance(node, Op) and node.site:
            return Op(node.operator, *node.args, type=node.type, site=f"{node.site}/{rest.name}")
        return node

    def copy_of(instr: AnyInstr) -> AnyInstr:
        new = instr.clone().renamed(variables)
        return new.map(lambda e: rewrite(e, own_site) if e.allocates else e)

    copied: dict[Call, Call] = {}
    for original in callee.blocks.values():
        body = [copy_of(instr) for instr in original.body]
        for old, new in zip(original.body, body):
            if isinstance(old, Call) and isinstance(new, Call):
                copied[old] = new
        end = copy_of(original.terminator).retargeted(labels)
        if isinstance(end, Return):
            body += [Assign(var, value, end.origin) for var, value in zip(results, end.operands)]
            end = Jump(rest.name, end.origin)
        function.add(Block(labels[original.name], body, end))
    function.add(rest)
    return copied
