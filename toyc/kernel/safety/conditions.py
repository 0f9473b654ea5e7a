"""Verification conditions: one pass over the graph, in which a loop stands for any iteration.

At the head of a loop, all that the loop may change is forgotten, and its invariant is assumed. In
return, the invariant must hold on every edge that leads there. A cycle with several ways in has a
head for each.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import z3

from passes.ir.expressions import Expr, Var, postorder
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assert, Branch, Call, Free, Instr, Return, Store
from passes.ir.types import CELL, FLOAT, INT, REF
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.inlined_graph import InlinedGraph, Segment, components
from toyc.kernel.safety.semantics import (
    FREED,
    HEAP,
    MARKS,
    OFFSETS,
    VALUES,
    Semantics,
    SymbolicState,
    Value,
    merged,
)


class Subject(NamedTuple):
    """What a claim is about: all runs from `entry`, on any inputs, with arrays of these `sizes`."""

    module: Module
    entry: str
    unbounded: bool
    sizes: Mapping[str, int]


class Invariant(NamedTuple):
    """`|p|` in it is the size of p's object, and `x@f` a variable of the caller f."""

    test: Expr
    #: Does it count as the program does, or else exactly?
    wraps: bool = False


class LoopHead(NamedTuple):
    """What is known at a head once the changes are forgotten, and the runs that come there."""

    state: SymbolicState
    #: Stands for the invariant in `state`, in all conditions.
    assumed: Any
    entering: list[SymbolicState]
    returning: list[SymbolicState]


class VerificationConditions:
    def __init__(self, subject: Subject, context: z3.Context) -> None:
        self.subject, self.graph = subject, InlinedGraph(subject.module, subject.entry)
        self.semantics = Semantics(subject.module, subject.unbounded, context)
        self.loops: dict[Segment, LoopHead] = {}
        self.inputs: dict[Var, Value] = {}
        self.arrivals: dict[Segment, list[SymbolicState]] = {
            root: [self._start(root)] for root in self.graph.roots
        }
        self.walk(self.graph.successors, ())
        if self.arrivals:
            raise Unproved("a part of the program was left out")

    def _start(self, root: Segment) -> SymbolicState:
        semantics, function = self.semantics, self.graph.function(root)
        state = SymbolicState(semantics.truth(True), {})
        for part in HEAP:
            semantics.forget(state, part)
        given = {param: semantics.unknown(param.type, state) for param in function.params}
        if root == self.graph.roots[0]:
            self.inputs, self.first_heap = given, state.values.copy()
        self._open_frame(0, function, list(given.values()), state)
        for param, value in given.items() if root.function == "main" else ():
            if param.type is REF and param.name in self.subject.sizes:
                state = state.given(
                    z3.And(value != 0, semantics.size(value) == self.subject.sizes[param.name])
                )
        return state

    def _open_frame(
        self, depth: int, function: Function, arguments: list[Value], state: SymbolicState
    ) -> None:
        semantics = self.semantics
        for var in function.variables():
            is_zero = semantics.is_while
            state.values[depth, var] = (
                semantics.literal(0, var.type, state)
                if is_zero
                else semantics.unknown(var.type, state)
            )
        state.values |= {(depth, param): value for param, value in zip(function.params, arguments)}

    def walk(self, nodes: Collection[Segment], heads: Collection[Segment]) -> None:
        """What leads back to one of the `heads` is left among the arrivals."""
        graph = {
            n: [s for s in self.graph.successors[n] if s in nodes and s not in heads] for n in nodes
        }
        for component in components(graph):
            if component[1:] or component[0] in graph[component[0]]:
                self.through_the_loop(dict.fromkeys(component))
            elif states := self.arrivals.pop(component[0], None):
                self._run(component[0], merged(states))

    def through_the_loop(self, nodes: Collection[Segment]) -> None:
        entering = {node: self.arrivals.pop(node) for node in nodes if node in self.arrivals}
        if not entering:
            return
        before = merged([state for states in entering.values() for state in states])
        self.forget_changes(nodes, before)
        way_in = (
            self.semantics.unknown(INT, before) if len(entering) > 1 else self.semantics.number(0)
        )
        for number, (head, states) in enumerate(entering.items()):
            assumed = self.semantics.symbol(z3.BoolSort(self.semantics.context))
            self.loops[head] = LoopHead(before.given(way_in == number), assumed, states, [])
            self.arrivals[head] = [self.loops[head].state.given(assumed)]
        self.walk(nodes, entering)
        for head in entering:
            self.loops[head].returning.extend(self.arrivals.pop(head, []))

    def forget_changes(self, nodes: Collection[Segment], state: SymbolicState) -> None:
        semantics, graph = self.semantics, self.graph
        written: dict[tuple[int, Var], None] = {}
        for node in nodes:
            written |= {(node.depth, i.dest): None for i in graph.instructions[node] if i.dest}
            if node.caller and node.block == graph.function(node).entry.name:
                written |= {(node.depth, var): None for var in graph.function(node).variables()}
            if node.caller and (dest := graph.call_at(node.caller).dest):
                written[node.depth - 1, dest] = None
        for node, instr in [(n, i) for n in nodes for i in graph.instructions[n]]:
            slot = node.depth, instr.operands[0] if instr.operands else None
            if isinstance(instr, Store) and slot in state.values and slot not in written:
                pointer = state.values[slot]
                for part in VALUES, OFFSETS, MARKS:
                    semantics.forget(
                        state, part, pointer[0] if isinstance(pointer, tuple) else pointer
                    )
            elif isinstance(instr, Free):
                semantics.forget(state, FREED)
            elif (
                isinstance(instr, Store)
                or self._is_opaque(node, instr)
                or any(e.allocates for e in instr.operands)
            ):
                for part in HEAP:
                    semantics.forget(state, part)
        for depth, var in written:
            state.values[depth, var] = semantics.unknown(var.type, state)

    def _is_opaque(self, node: Segment, instr: Instr) -> bool:
        is_entered = instr is self.graph.instructions[node][-1]
        return (
            isinstance(instr, Call) and not is_entered and self.semantics.may_change_the_heap(instr)
        )

    def _run(self, node: Segment, state: SymbolicState) -> None:
        semantics, depth = self.semantics, node.depth
        *body, last = self.graph.instructions[node]

        def read(var: Var) -> Value:
            return state.values[depth, var]

        def operands(instr: Instr) -> list[Value]:
            return [semantics.evaluate(operand, state, read, instr) for operand in instr.operands]

        for instr in body:
            # An invariant of the user's is only a comment: it stops no run.
            if not (isinstance(instr, Assert) and instr.word == "invariant"):
                value = semantics.perform(instr, operands(instr), state)
                state.values |= {(depth, var): value for var in instr.writes}
        values, onward = operands(last), self.graph.successors[node]
        if isinstance(last, Call):
            self._open_frame(depth + 1, self.graph.function(onward[0]), values, state)
        elif (
            isinstance(last, Return)
            and node.caller
            and (dest := self.graph.call_at(node.caller).dest)
        ):
            nothing = None if values else semantics.unknown(dest.type, state)
            state.values[depth - 1, dest] = (
                tuple(values) if values[1:] else values[0] if values else nothing
            )
        ways = (
            [state.given(values[0]), state.given(z3.Not(values[0]))]
            if isinstance(last, Branch)
            else [state]
        )
        for successor, way in zip(onward, ways):
            self.arrivals.setdefault(successor, []).append(way)

    def visible(self, head: Segment) -> dict[Var, tuple[int, Var]]:
        """The variables that an invariant may speak of, each with its slot."""
        return {
            var if frame is head else Var(f"{var}@{frame.function}", var.type): (depth, var)
            for depth, frame in enumerate(head.stack)
            for var in self.graph.function(frame).variables()
        }

    def value(self, head: Segment, expr: Expr, state: SymbolicState, wraps: bool = False) -> Value:
        """Of an expression of an invariant. It is a function of the state, and changes nothing."""
        slots = self.visible(head)

        def read(var: Var) -> Value:
            is_a_size = var not in slots and var.name[0] == var.name[-1] == "|"
            slot = slots.get(Var(var.name[1:-1], REF) if is_a_size else var)
            if slot not in state.values:
                raise Unproved(f"the invariant speaks of {var}, which is not there")
            return self.semantics.size(state.values[slot]) if is_a_size else state.values[slot]

        if any(node.type is FLOAT or node.type is CELL for node in postorder(expr)):
            raise Unproved("an invariant can speak only of integers and references")
        return self.semantics.evaluate(
            expr, SymbolicState(state.reach, state.values.copy()), read, None, wraps
        )
