"""Verification conditions: one pass over the graph, which is cut wherever a run could go round.

At the head of a loop, all that the loop may change is forgotten, and its invariant is assumed. In
return, the invariant must hold on every edge that leads there. A cycle with several ways in has a
head for each.

A recursive function is cut in the same way, at its start and at its end. Each call must meet the
invariant of the start, and may then assume that of the end. The body is gone through once: from any
state that the first allows, it must establish the second.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import z3

from passes.ir.annotations import (
    INVARIANT,
    POSTCONDITION,
    PRE,
    PRECONDITION,
    VARIANT,
    Annotation,
    Snapshot,
)
from passes.ir.expressions import Expr, Var
from passes.ir.functions import Function, Module
from passes.ir.instructions import Branch, Call, Carry, Exit, Instr, Return, Undefine
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.changes import ANYWHERE, NEW, NULL, LoopChanges, changed_by_a_call
from toyc.kernel.safety.checks import RETURN, UNASSIGNED, Check, leak_in, preconditions
from toyc.kernel.safety.formulas import Formulas
from toyc.kernel.safety.heap import FREED, HEAP, NEXT, UNFREED, object_and_offset
from toyc.kernel.safety.inlined_graph import InlinedGraph, Segment, components, is_open
from toyc.kernel.safety.semantics import Obligation, Semantics
from toyc.kernel.safety.states import Slot, SymbolicState, Value, merged

#: In an invariant, how many of Bril's objects are not freed yet.
OBJECTS_LEFT = Var("\\unfreed")
#: In Bril, `(depth, IS_SET, variable)` is the slot that says whether a variable has a value.
IS_SET = "is set"


class Subject(NamedTuple):
    """What a claim is about: all runs from `entry`, on any inputs, with arrays of these `sizes`."""

    module: Module
    entry: str
    unbounded: bool
    sizes: Mapping[str, int]
    #: The call by which `main` only hands its inputs on. It is taken to meet the precondition.
    first_call: Instr | None = None


class Invariant(NamedTuple):
    """`x@f` in it is a variable of the caller f."""

    test: Expr
    #: Does it count as the program does, or else exactly?
    wraps: bool = False


class EndOfCall(NamedTuple):
    """The start of a recursive function, or its end."""

    function: str
    is_the_start: bool


#: Where the graph is cut.
Place = Segment | EndOfCall


class Assumption(NamedTuple):
    #: Stands for the invariant in this state, in all conditions.
    symbol: z3.ExprRef
    state: SymbolicState


@dataclass
class Cut:
    #: The variables that its invariant may speak of.
    slots: dict[Var, Slot]
    assumptions: list[Assumption] = field(default_factory=list)
    #: The runs that come here, and so must meet the invariant: at first, and round a loop.
    entering: list[SymbolicState] = field(default_factory=list)
    returning: list[SymbolicState] = field(default_factory=list)

    @property
    def arrivals(self) -> list[SymbolicState]:
        return [*self.entering, *self.returning]


def results_of(function: Function) -> list[Var]:
    """What the invariant at its end calls them. A changed global g is `g'`."""
    names = ["\\result"] * len(function.result_types)
    if own := function.interface:
        is_a_function = own.results[: own.own_results] == ("result",)
        names = [*names[:is_a_function], *(f"{name}'" for name in own.results[is_a_function:])]
    return [Var(name, type) for name, type in zip(names, function.result_types)]


class VerificationConditions:
    def __init__(self, subject: Subject, context: z3.Context, copies: int = 1) -> None:
        self.subject, self.graph = subject, InlinedGraph(subject.module, subject.entry, copies)
        self.semantics = self.new_semantics(context)
        self.symbols, self.heap = self.semantics.symbols, self.semantics.heap
        self.cuts: dict[Place, Cut] = {}
        #: For each root, the values of its parameters. The heap is that of the first.
        self.arguments: dict[str, list[Value]] = {}
        self.first_heap: dict[Slot, Value] = {}
        self.arrivals = {root: [self._start(root)] for root in self.roots()}
        self.walk(self.graph.successors, ())
        if self.arrivals:
            raise Unproved("a part of the program was left out")

    def roots(self) -> list[Segment]:
        return self.graph.roots

    def new_semantics(self, context: z3.Context) -> Semantics:
        return Semantics(self.subject.module, self.subject.unbounded, context)

    def formulas(self, place: Place, state: SymbolicState, wraps: bool = False) -> Formulas:
        """For the invariant of a cut."""
        depth = place.depth if isinstance(place, Segment) else 0
        wraps = wraps and not self.subject.unbounded
        return Formulas(self.semantics, state, self.cuts[place].slots.get, depth, wraps)

    def _assume_the_invariant(self, place: Place, seen: SymbolicState) -> z3.BoolRef:
        symbol = self.symbols.new(self.symbols.truths)
        self.cuts[place].assumptions.append(Assumption(symbol, seen))
        return symbol

    # Where runs start

    def _start(self, root: Segment) -> SymbolicState:
        function = self.graph.function(root)
        state = SymbolicState(self.symbols.truth(True), {})
        for part in HEAP:
            self.heap.forget(state, part)
        arguments = [self._unknown(function, param, state) for param in function.params]
        self.arguments[function.name] = arguments
        if root == self.graph.roots[0]:
            self.first_heap = state.values.copy()
        if function.name in self.graph.called_opaquely:
            start, seen = self._end_of_call(function, state, arguments)
            if root == self.graph.roots[0]:  # The user may call it in any state.
                self.cuts[start].entering.append(seen)
            state.assume(self._assume_the_invariant(start, seen))
        elif function.name == "main":
            state.values[UNFREED] = self.symbols.number(0)
            self._assume_arrays(function, arguments, state)
        self._open_frame(0, function, arguments, state)
        return state

    def _assume_arrays(self, main: Function, arguments: list[Value], state: SymbolicState) -> None:
        """An array that is declared with its size is an object of its own."""
        blocks = []
        for param, value in zip(main.params, arguments):
            if param.name in self.subject.sizes:
                block, offset = object_and_offset(value)
                size, is_freed = self.heap.size(block), state.values[FREED][block]
                state.assume(block != 0, offset == 0, size == self.subject.sizes[param.name])
                state.assume(z3.Not(is_freed), self.heap.is_declared(block))
                blocks.append(block)
        state.assume(*(a != b for a, b in combinations(blocks, 2)))

    def _unknown(self, function: Function, variable: Var, state: SymbolicState) -> Value:
        return self.semantics.unknown(variable.type, state, function.integer_types.get(variable))

    def _open_frame(
        self, depth: int, function: Function, arguments: Sequence[Value], state: SymbolicState
    ) -> None:
        for variable in function.variables():
            state.values[depth, variable] = self.semantics.literal(0, variable.type)
            if not function.dialect.zero_initialised:
                state.values[depth, IS_SET, variable] = self.symbols.truth(
                    variable in function.params
                )
        state.values |= {(depth, param): value for param, value in zip(function.params, arguments)}

    # Loops

    def walk(
        self, nodes: Collection[Segment], heads: Collection[Segment]
    ) -> dict[Segment, list[SymbolicState]]:
        """Take the runs that have arrived through these nodes. Gives those that come to a head."""
        successors = self.graph.successors
        graph = {n: [s for s in successors[n] if s in nodes and s not in heads] for n in nodes}
        # The heads are run from their own states alone, whatever comes back to them meanwhile.
        starts = {head: self.arrivals.pop(head) for head in heads if head in self.arrivals}
        for component in components(graph):
            first = component[0]
            if component[1:] or first in graph[first]:
                self.through_the_loop(dict.fromkeys(component))
            elif states := starts.get(first) if first in heads else self.arrivals.pop(first, None):
                self._run(first, merged(states))
        return {head: self.arrivals.pop(head) for head in heads if head in self.arrivals}

    def through_the_loop(self, nodes: Collection[Segment]) -> None:
        entering = {node: self.arrivals.pop(node) for node in nodes if node in self.arrivals}
        if not entering:
            return
        before = merged([state for states in entering.values() for state in states])
        self.forget_changes(nodes, before, next(iter(entering)))
        way_in = self.symbols.new(self.symbols.integers)
        for number, (head, states) in enumerate(entering.items()):
            state = before.given(way_in == number) if len(entering) > 1 else before
            self.cuts[head] = Cut(self._visible(head), entering=states)
            self.arrivals[head] = [state.given(self._assume_the_invariant(head, state))]
        for head, states in self.walk(nodes, entering).items():
            self.cuts[head].returning = states

    def _visible(self, head: Segment) -> dict[Var, Slot]:
        slots: dict[Var, Slot] = {OBJECTS_LEFT: UNFREED}
        for depth, frame in enumerate(head.stack):
            for var in self.graph.function(frame).variables():
                slots[var if frame is head else Var(f"{var}@{frame.function}", var.type)] = (
                    depth,
                    var,
                )
        return slots

    def forget_changes(
        self, nodes: Collection[Segment], state: SymbolicState, head: Segment
    ) -> None:
        changes = LoopChanges(self.graph, nodes, self.heap)
        old = state.values.copy()
        functions = [self.graph.function(frame) for frame in head.stack]

        def objects(sources: Collection[Slot]) -> list[z3.ExprRef] | None:
            """Those that exist before the loop. None if it could be any."""
            origins = changes.origins(sources)
            # The variables of a call inside the loop start anew, so they bring nothing along.
            slots = [
                s for s in origins - {NEW, NULL, ANYWHERE} if s[0] < len(functions) and s in old
            ]
            blocks = [object_and_offset(old[slot])[0] for slot in sorted(slots, key=str)]
            return None if ANYWHERE in origins else blocks

        for part in (part for part in HEAP if part in changes.in_the_heap):
            blocks = objects(changes.in_the_heap[part])
            if blocks is None:
                self.heap.forget(state, part)
                continue
            for block in blocks:
                self.heap.forget(state, part, block)
        for slot in changes.written:
            depth, variable = slot
            if depth >= len(functions):
                state.values.pop(slot, None)
                continue
            state.values[slot] = value = self._unknown(functions[depth], variable, state)
            is_an_address = variable.type.is_address and not variable.type.fields
            if is_an_address and (blocks := objects([slot])) is not None:
                block = object_and_offset(value)[0]
                is_new = [block >= old[NEXT]] if NEW in changes.origins([slot]) else []
                is_null = [block == 0] if NULL in changes.origins([slot]) else []
                state.assume(z3.Or([*(block == other for other in blocks), *is_new, *is_null]))
            was_set = old.get((depth, IS_SET, variable))
            if was_set is not None:
                is_set = self.symbols.new(self.symbols.truths)
                stays_set = slot not in changes.undefined and z3.is_true(was_set)
                state.values[depth, IS_SET, variable] = was_set if stays_set else is_set
        for slot in old:
            if isinstance(slot, tuple) and slot[:2] in changes.snapshots and len(slot) == 3:
                del state.values[slot]

    # Instructions

    def _run(self, node: Segment, state: SymbolicState) -> None:
        depth, onward = node.depth, self.graph.successors[node]
        call = node.caller and self.graph.call_at(node.caller)
        *body, last = self.graph.instructions[node]
        for instr in body:
            self._step(instr, depth, call, state)
        values = self._operands(last, depth, state)
        if isinstance(last, Call):
            self._open_frame(depth + 1, self.graph.function(onward[0]), values, state)
        elif isinstance(last, Return | Exit):
            self._leave(node, last, values, state)
        ways = [state]
        if isinstance(last, Branch):
            ways = [state.given(values[0]), state.given(z3.Not(values[0]))]
        for successor, way in zip(onward, ways):
            self.arrivals.setdefault(successor, []).append(way)

    def _operands(self, instr: Instr, depth: int, state: SymbolicState) -> list[Value]:
        def read(variable: Var) -> Value:
            is_set = state.values.get((depth, IS_SET, variable))
            if not (is_set is None or z3.is_true(is_set) or _is_lenient(instr)):
                self.semantics.require(Check(UNASSIGNED, instr, variable), is_set, state)
            return state.values[depth, variable]

        return [self.semantics.evaluate(operand, state, read, instr) for operand in instr.operands]

    def _assign(self, depth: int, variable: Var, value: Value, state: SymbolicState) -> None:
        state.values[depth, variable] = value
        if (depth, IS_SET, variable) in state.values:
            state.values[depth, IS_SET, variable] = self.symbols.truth(True)

    def _step(self, instr: Instr, depth: int, call: Instr | None, state: SymbolicState) -> None:
        """`call` is the one that has opened this frame."""
        if isinstance(instr, Annotation):
            self._claim(instr, depth, call, state)
            return
        if isinstance(instr, Snapshot):
            state.values |= {(depth, instr.name, v): state.values[depth, v] for v in instr.reads}
            state.values |= {(depth, instr.name, part): state.values[part] for part in HEAP}
            return
        operands = self._operands(instr, depth, state)
        is_set = state.values.get((depth, IS_SET, instr.reads[0])) if _is_lenient(instr) else None
        if isinstance(instr, Call):
            value = self.opaque_call(instr, operands, depth + 1, state)
        else:
            value = self.semantics.perform(instr, operands, state)
        if instr.dest:
            self._assign(depth, instr.dest, value, state)
        if is_set is not None:
            state.values[depth, IS_SET, instr.dest] = is_set
        if isinstance(instr, Undefine) and (depth, IS_SET, instr.dest) in state.values:
            state.values[depth, IS_SET, instr.dest] = self.symbols.truth(False)

    def _truth_of(self, claim: Annotation, depth: int, state: SymbolicState) -> z3.BoolRef:
        wraps = not (claim.is_exact or self.subject.unbounded)
        return Formulas(self.semantics, state, lambda v: (depth, v), depth, wraps).is_so(
            claim.formula
        )

    def _claim(
        self, claim: Annotation, depth: int, call: Instr | None, state: SymbolicState
    ) -> None:
        is_true = self._truth_of(claim, depth, state)
        if claim.kind in (INVARIANT, VARIANT):  # What follows may not rely on these.
            own = self.semantics.obligations.setdefault(Check(claim.kind, claim), [])
            own.append(Obligation(state.reach, is_true))
        elif claim.kind != PRECONDITION:
            self.semantics.require(Check(claim.kind, claim), is_true, state)
        elif call is None or call is self.subject.first_call:
            state.assume(is_true)
        else:
            self.semantics.require(Check(PRECONDITION, call, claim), is_true, state)

    # Calls

    def _leave(self, node: Segment, last: Instr, values: list[Value], state: SymbolicState) -> None:
        function = self.graph.function(node)
        if function.return_type and not values:
            self.semantics.require(Check(RETURN, last), self.symbols.truth(False), state)
            values = [self.semantics.literal(0, type) for type in function.result_types]
        if node.caller:
            if dest := self.graph.call_at(node.caller).dest:
                self._assign(
                    node.depth - 1, dest, tuple(values) if values[1:] else values[0], state
                )
            return
        if function.name in self.graph.called_opaquely:
            end, seen = self._end_of_call(function, state, self.arguments[function.name], values)
            self.cuts[end].entering.append(seen)
        if function.name == "main" and (leak := leak_in(self.subject.module)):
            self.semantics.require(leak, state.values[UNFREED] == 0, state.given(True))

    def _end_of_call(
        self,
        function: Function,
        state: SymbolicState,
        arguments: Sequence[Value],
        results: Sequence[Value] | None = None,
    ) -> tuple[EndOfCall, SymbolicState]:
        """The cut at its start or, with `results`, at its end; and what that sees of the state."""
        place = EndOfCall(function.name, results is None)
        named = dict(zip(function.params, arguments)) | dict(
            zip(results_of(function), results or ())
        )
        self.cuts.setdefault(place, Cut({variable: (0, variable) for variable in named}))
        values: dict[Slot, Value] = {part: state.values[part] for part in HEAP}
        return place, SymbolicState(state.reach, values | {(0, v): named[v] for v in named})

    def opaque_call(
        self, call: Call, arguments: Sequence[Value], depth: int, state: SymbolicState
    ) -> Value:
        """Run the callee as far as its preconditions, forget the middle, and go on at its
        postconditions. A run that has come back has passed those."""
        callee = self.subject.module.functions[call.callee]
        if not is_open(callee):
            start, seen = self._end_of_call(callee, state, arguments)
            self.cuts[start].entering.append(seen)
        before = state.values.copy()
        (opening, closing) = _contract_of(callee)
        self._open_frame(depth, callee, arguments, state)
        for instr in opening:
            self._step(instr, depth, call, state)
        # The objects that it has made so far may be gone by now.
        state.values |= {part: before[part] for part in HEAP if part != NEXT}
        changed = changed_by_a_call(self.subject.module, callee.name, self.heap)
        for part in (part for part in HEAP if part in changed):
            self.heap.forget(state, part)
        if FREED in changed and self.heap.language == "c":
            self._keep_the_variables_alive(before, state)
        results = self._at_its_end(callee, len(opening), closing, depth, state)
        if not is_open(callee):
            end, seen = self._end_of_call(callee, state, arguments, results)
            state.assume(self._assume_the_invariant(end, seen))
        return tuple(results) if results[1:] else next(iter(results), None)

    def _keep_the_variables_alive(self, before: dict[Slot, Value], state: SymbolicState) -> None:
        """No callee can end the object of one of its callers' variables."""
        block = self.symbols.new(self.symbols.integers)
        is_safe = z3.And(block < before[NEXT], self.heap.is_declared(block))
        is_freed = z3.If(is_safe, before[FREED][block], state.values[FREED][block])
        state.values[FREED] = z3.Lambda([block], is_freed)

    def _at_its_end(
        self, callee: Function, done: int, closing: list[Instr], depth: int, state: SymbolicState
    ) -> list[Value]:
        """Its results. Of its instructions, so many are `done`."""
        if not closing:
            return [self.semantics.unknown(type, state) for type in callee.result_types]
        written = {instr.dest: None for instr in callee.instructions()[done:] if instr.dest}
        *claims, last = closing
        for variable in [*written, *(last.reads if is_open(callee) else ())]:
            state.values[depth, variable] = self._unknown(callee, variable, state)
        state.assume(
            *(self._truth_of(c, depth, state) for c in claims if isinstance(c, Annotation))
        )
        return self._operands(last, depth, state)


def _is_lenient(instr: Instr) -> bool:
    return isinstance(instr, Carry) and instr.is_lenient


def _contract_of(function: Function) -> tuple[list[Instr], list[Instr]]:
    """Its first instructions, as far as they belong to its contract; and its postconditions with
    the `return` after them, if it has only one."""
    body, required = function.entry.body, preconditions(function)
    ends = [n for n, i in enumerate(body, start=1) if i in required or _is_the_first_snapshot(i)]
    opening = body[: max(ends, default=0)]
    if any(claim not in opening for claim in required) or any(isinstance(i, Call) for i in opening):
        raise Unproved(f"the precondition of `{function.name}` is not at its start")
    returning = [block for block in function.blocks.values() if not block.successors]
    if len(returning) != 1 or not function.dialect.zero_initialised:
        return opening, []
    *closing, last = returning[0]
    first = len(closing)
    while first and getattr(closing[first - 1], "kind", "") == POSTCONDITION:
        first -= 1
    return opening, [*closing[first:], last] if all(
        isinstance(e, Var) for e in last.operands
    ) else []


def _is_the_first_snapshot(instr: Instr) -> bool:
    return isinstance(instr, Snapshot) and instr.name == PRE
