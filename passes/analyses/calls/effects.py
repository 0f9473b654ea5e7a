"""Effect summaries: what running an instruction, or calling a function, may do.

A function's effects are the union of those of its instructions. Any cycle, in a flow graph or in
the call graph, may run for ever.
"""

from __future__ import annotations

from collections.abc import Mapping

from passes.analyses.flow_graph import CFG
from passes.ir.c_operators import OF_VARIABLES
from passes.ir.expressions import Op
from passes.ir.functions import Function, Module
from passes.ir.instructions import (
    Assert,
    Assign,
    Call,
    Free,
    HasInput,
    Instr,
    Print,
    Read,
    Return,
    Store,
)
from passes.solvers.graph_algorithms import strong_components

PRINTS, LOADS, STORES, ALLOCATES, TRAPS, LOOPS = (1 << bit for bit in range(6))

#: What an operation that can trap must not move across.
OBSERVABLE = PRINTS | LOOPS

_BY_KIND: dict[type[Instr], int] = {
    Print: PRINTS,
    Read: PRINTS | TRAPS,  # Like a print, it has its place in the order of events.
    HasInput: PRINTS,
    Store: STORES | TRAPS,
    Free: STORES | TRAPS,
    Assert: TRAPS,
}


def effects_of(instr: Instr, summaries: Mapping[str, int]) -> int:
    effects = summaries[instr.callee] if isinstance(instr, Call) else _BY_KIND.get(type(instr), 0)
    for operand in instr.operands:
        if operand.can_trap:
            effects |= TRAPS
        if operand.loads:
            effects |= LOADS
        if operand.allocates:
            effects |= ALLOCATES
    return effects


def calls_in(function: Function) -> list[Call]:
    return [instr for instr in function.instructions() if isinstance(instr, Call)]


def calls_itself(function: Function) -> bool:
    return any(call.callee == function.name for call in calls_in(function))


def call_graph(module: Module) -> dict[str, list[str]]:
    return {function.name: [call.callee for call in calls_in(function)] for function in module}


def lacks_return(function: Function) -> bool:
    """Can it fall off its end although it promises a value?"""
    ends = [function.blocks[name].terminator for name in CFG(function).order]
    return bool(function.return_type) and any(
        isinstance(end, Return) and not end.operands for end in ends
    )


def summarise(module: Module) -> dict[str, int]:
    """The effects of each function that is called, callees first."""
    graph = call_graph(module)
    called = {callee for callees in graph.values() for callee in callees}
    summaries: dict[str, int] = {}
    for component in reversed(strong_components(graph)):
        if called.isdisjoint(component):
            continue
        # Within the component, every call is recursive.
        summaries |= dict.fromkeys(component, LOOPS)
        effects = 0
        for function in map(module.functions.__getitem__, component):
            if CFG(function).cycle_heads:
                effects |= LOOPS
            if function.open_name:
                effects |= PRINTS
                if function.dialect.has_pointers and not function.is_of_the_library:
                    effects |= LOADS | STORES | ALLOCATES | TRAPS
            if lacks_return(function):
                effects |= TRAPS
            for instr in function.instructions():
                effects |= effects_of(instr, summaries)
        summaries |= dict.fromkeys(component, effects)
    return summaries


def declares_objects(function: Function) -> bool:
    """Has it locals of C in memory? Each call has its own, and they end when it returns."""
    values = (instr.value for instr in function.instructions() if isinstance(instr, Assign))
    return any(isinstance(value, Op) and value.operator in OF_VARIABLES for value in values)
