"""The claim: given equal arguments and heaps, the functions of one name have one outcome.

While one function is proved, the claim is assumed of the calls that both sides make together. That
is an induction on the depth of calls, or for endless runs on the number of steps.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from passes.ir import types
from passes.ir.expressions import Op, Var, postorder
from passes.ir.functions import Function, Module
from passes.ir.instructions import Call, Read
from toyc.kernel.equivalence import call_effects as calls
from toyc.kernel.equivalence.arithmetic import Arithmetic
from toyc.kernel.equivalence.certificate import (
    RESULT,
    SOURCE,
    Contract,
    Place,
    Side,
    Slot,
    Unproved,
)
from toyc.kernel.equivalence.machine import (
    CALLED,
    OUTSIDE,
    Machine,
    constant,
    first_value,
    slot_of,
    sort_of,
)
from toyc.kernel.equivalence.memory import INTEGER, NULL, HeapTerms, Region, regions_in
from toyc.kernel.equivalence.specification import Specification
from toyc.kernel.equivalence.terms import ADDRESS, BOOL, CELLS, INT, TOKEN, Term

#: What is left of the input stream.
STREAM: tuple[str, Any] = ("stream", None)


class OutOfBudget(Unproved):
    pass


#: The first part of the name of a symbol that stands for an input.
INPUT = "input"


class Claim:
    """A specification, said of two modules."""

    def __init__(
        self,
        source: Module,
        result: Module,
        budget: float,
        specification: Specification | None = None,
    ) -> None:
        self.modules, self.dialect, self.budget = (source, result), source.dialect, budget
        self.specification = specification or Specification.of(source)
        self.conditions = self.specification.conditions
        self._inputs = frozenset(self.specification.inputs)
        self.terms = HeapTerms(lambda steps: self.spend(steps))
        self.arithmetic = Arithmetic(self.terms, lambda steps: self.spend(steps))
        self.effects = calls.Effects(self.modules)
        self.contracts: Mapping[str, Contract] = {}
        #: The functions whose claim has been assumed.
        self.assumed: dict[str, None] = {}
        self._variables: dict[Function, list[Var]] = {}

    def afresh(self) -> Claim:
        """The same claim with nothing in common but the budget, which can only end a proof."""
        twin = Claim(*self.modules, self.budget, self.specification)
        twin.spend = self.spend  # type: ignore[method-assign]
        return twin

    def spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise OutOfBudget("the search ran out of its budget")

    # The start of a function

    def input(self, var: Var) -> Term:
        """While programs are matched by the names of their inputs."""
        is_input = var in self._inputs or any(var in m.main.params for m in self.modules)
        if var in self._arrays and (size := dict(self.specification.sizes).get(var)):
            token = self.terms.symbol((INPUT, var), TOKEN)
            return self.terms.allocation(token, self.terms.integer(size), self._arrays[var])[1]
        if var.type.is_address and var in self._inputs:
            anywhere = [NULL, Region(OUTSIDE, var.type.name), *self._arrays.values()]
            targets = [self._arrays[var]] if var in self._arrays else anywhere
            return self.terms.symbol((INPUT, var), ADDRESS, frozenset(targets))
        if is_input and var.type is not types.INT:
            raise Unproved(f"the input {var} is no integer")
        if not is_input:
            return self.terms.zero
        # An input of C lies within its type, and so is its own conversion to that.
        number = self.terms.symbol((INPUT, var), INT)
        type = dict(self.specification.types).get(var)
        return self.terms.cut(number, type.bits, type.is_signed) if type else number

    def unknown(
        self, type: types.Type | None, regions: Mapping[str, str], name: Hashable = None
    ) -> Term:
        """A symbol that stands for every value of its type. Without a name it is new."""
        anywhere = [NULL, *self._regions(regions)] if type and type.is_address else []
        return self.terms.symbol(name or object(), sort_of(type or types.INT), frozenset(anywhere))

    def unknown_heap(self, regions: Mapping[str, str], name: Hashable) -> dict[Slot, Term]:
        """For each part of the heap, a symbol that stands for all that it may hold."""
        terms, everywhere = self.terms, self._regions(regions)
        anything = frozenset([NULL, INTEGER, *everywhere])
        tokens = [(kind, region) for region in everywhere for kind in self._kinds_of_token]
        heap: dict[Slot, Term] = {
            slot: terms.symbol((name, slot), TOKEN) for slot in tokens + [STREAM] * self._reads
        }
        for slot in [("cells", region) for region in everywhere]:
            heap[slot] = terms.symbol((name, slot), CELLS, anything)
        return heap

    @property
    def _kinds_of_token(self) -> tuple[str, ...]:
        return ("blocks", "freed") if self.dialect.has_pointers else ("blocks",)

    def open_frame(self, side: Side, function: Function, arguments: Sequence[Term]) -> None:
        if function not in self._variables:
            self._variables[function] = function.variables()
        depth = len(side.stack)
        given = dict(zip(function.params, arguments, strict=True))
        for var in self._variables[function]:
            slot = slot_of(var, depth)
            side.values[slot] = given.get(var) or first_value(self.terms, var)
            side.assigned.pop(slot, None)
            if var not in given and not self.dialect.zero_initialised:
                side.assigned[slot] = self.terms.false
        side.stack += (Place(function.name, function.entry.name),)
        self.spend(len(self._variables[function]))

    def start(self, name: str, regions: Mapping[str, str]) -> list[Side]:
        terms, functions = self.terms, [module.functions[name] for module in self.modules]
        everywhere = self._regions(regions)
        outside = frozenset([NULL, INTEGER, *(r for r in everywhere if r.name == OUTSIDE)])
        is_program = name == "main" and self.dialect.structured
        given = self._inputs if is_program else functions[SOURCE].params
        arrays = list(self._arrays.values()) if is_program else []
        is_given_objects = sum(param.type.is_address for param in given) > len(arrays)
        values: dict[Slot, Term] = {STREAM: terms.symbol(STREAM, TOKEN)} if self._reads else {}
        for region in everywhere:
            values["cells", region] = terms.blank
            if is_given_objects and region.name == OUTSIDE:
                values["cells", region] = terms.symbol(
                    ("cells", region), CELLS, outside.union(arrays)
                )
            elif region in arrays:
                values["cells", region] = terms.symbol(
                    ("cells", region), CELLS, frozenset([NULL, INTEGER])
                )
            for token in self._kinds_of_token:
                values[token, region] = terms.symbol((token, region), TOKEN)
        returns = functions[SOURCE].return_type
        if returns and sort_of(returns) in (INT, BOOL):
            ends = (terms.false, terms.true) if returns is types.BOOL else (terms.zero, terms.one)
            values |= {("pending", number): end for number, end in enumerate(ends)}
        sides = [Side((), values.copy()) for _ in functions]
        for side, function, arguments in zip(sides, functions, self._arguments(functions)):
            self.open_frame(side, function, arguments)
        return sides

    def _arguments(self, functions: Sequence[Function]) -> list[list[Term]]:
        source, result = functions
        if source.name == "main" and self.dialect.structured:
            return [[self.input(param) for param in function.params] for function in functions]
        contract, given = self.contracts[source.name], []
        for position, param in enumerate(source.params):
            if param.type.fields or param.type is types.CELL:
                raise Unproved(f"the kernel does not know parameters of type {param.type}")
            here = [Region(OUTSIDE, param.type.name), NULL] if param.type.is_address else []
            given.append(self.terms.symbol((INPUT, param), sort_of(param.type), frozenset(here)))
            if position in contract.constants:
                given[-1] = constant(self.terms, contract.constants[position])
        self.require_fit(source, result)
        return [given, [given[position] for position in contract.kept]]

    def require_fit(self, source: Function, result: Function) -> None:
        """Is the contract well typed? That of an entry must change nothing."""
        kept, constants, returns = self.contracts[source.name]
        expected = [source.params[position].type for position in kept]
        fits = (
            expected == [param.type for param in result.params]
            and all(c.type is source.params[position].type for position, c in constants.items())
            and result.return_type in (source.return_type, None)
            and (not returns or (returns.type is source.return_type and not result.return_type))
        )
        is_fixed = source.name in self.specification.entries or source.open_name or result.open_name
        if not fits or (is_fixed and not self.is_unchanged(source.name)):
            raise Unproved("the parameters or the result have changed", function=source.name)

    def is_unchanged(self, name: str) -> bool:
        """Is the function called in the same way on both sides, with nothing claimed of it?"""
        source, result = (module.functions.get(name) for module in self.modules)
        if not (source and result and source.return_type is result.return_type):
            return False
        if source.open_name != result.open_name:
            return False
        same_types = [p.type for p in source.params] == [p.type for p in result.params]
        return same_types and self.contracts.get(name) == Contract(tuple(range(len(source.params))))

    @cached_property
    def _arrays(self) -> dict[Var, Region]:
        return {var: Region(f"{var.name}[]", var.type.name) for var in self.specification.arrays}

    @cached_property
    def _open_functions(self) -> list[Function]:
        return [
            f for module in self.modules for f in module if f.open_name and not f.is_of_the_library
        ]

    @cached_property
    def _open_functions_keep_references(self) -> bool:
        """One that has once been given a reference, or has given one, may use it in any call."""
        return not self.conditions.excepts_kept_references and any(
            type.is_address
            for function in self._open_functions
            for type in (*function.result_types, *(param.type for param in function.params))
        )

    @cached_property
    def _reads(self) -> bool:
        instrs = (instr for module in self.modules for instr in module.instructions())
        return any(isinstance(instr, Read) for instr in instrs)

    @cached_property
    def _allocations(self) -> list[Op]:
        instrs = (instr for module in self.modules for instr in module.instructions())
        operands = (operand for instr in instrs for operand in instr.operands if operand.allocates)
        nodes = [node for e in operands for node in postorder(e) if isinstance(node, Op)]
        return [node for node in nodes if node.operator.name in calls.ALLOCATIONS]

    @cached_property
    def _pointer_types(self) -> list[str]:
        found = [node.type for node in self._allocations]
        found += [param.type for module in self.modules for f in module for param in f.params]
        found += [var.type for var in self._inputs]
        found += [type for function in self._open_functions for type in function.result_types]
        for type in found:
            found += [type.pointee] if type.pointee else []
        return sorted({type.name for type in found if type.is_address and not type.fields})

    def _regions(self, regions: Mapping[str, str]) -> list[Region]:
        found = {
            Region(regions.get(node.site, OUTSIDE), node.type.name) for node in self._allocations
        }
        for name in (OUTSIDE, regions.get(CALLED, OUTSIDE)):
            found.update(Region(name, type) for type in self._pointer_types)
        return sorted(found.union(self._arrays.values()))

    # Calls that are not entered

    @staticmethod
    def is_heap(slot: Any) -> bool:
        return isinstance(slot, tuple) and slot[0] in ("cells", "blocks", "freed", "stream")

    @staticmethod
    def _reach(sides: Sequence[Side], roots: Iterable[Region]) -> list[Region]:
        """The regions that can be reached from these."""
        found = list(dict.fromkeys(roots))
        for region in found:
            for side in sides:
                if ("cells", region) not in side.values:
                    raise Unproved("the invariant says nothing of a part of the heap")
                found += [r for r in regions_in(side.values["cells", region]) if r not in found]
        return sorted(found)

    def _effects_of(self, name: str) -> set[int]:
        effects = self.effects.of(name)
        is_anything = calls.OPEN in effects and self._open_functions_keep_references
        return effects | {calls.LOADS, calls.STORES} if is_anything else effects

    def call(self, index: int, instr: Call, arguments: Sequence[Term], machine: Machine) -> Term:
        """A call as both sides make it: without the arguments that the result has dropped."""
        name = instr.callee
        if name == "main" and self.dialect.structured:
            raise Unproved("the main program is called", instr.origin)
        if contract := self.contracts.get(name):
            self.assumed[name] = None
        elif index == RESULT:
            raise Unproved(f"{name} stands for no function of the source", instr.origin)
        if contract and index == SOURCE:
            for position, literal in contract.constants.items():
                if not machine.known.are_equal(arguments[position], constant(self.terms, literal)):
                    raise Unproved(f"could not show that {name} is given {literal}", instr.origin)
            arguments = [arguments[position] for position in contract.kept]
        return self._call_on(name, arguments, machine)

    def _call_on(self, name: str, arguments: Sequence[Term], machine: Machine) -> Term:
        """All that a call depends on: its arguments, and the part of the heap that they lead to."""
        effects = self._effects_of(name)
        roots = [region for argument in arguments for region in regions_in(argument)]
        if calls.OPEN in effects and self._open_functions_keep_references:
            roots = self._regions(machine.regions)
        own = [Region(machine.regions.get(CALLED, OUTSIDE), type) for type in self._pointer_types]
        own = own if calls.ALLOCATES in effects else []
        reach = self._reach([machine.side], [*roots, *own])
        slots: list[Slot] = [("blocks", region) for region in own]
        slots += [STREAM] if calls.READS in effects else []
        if not effects.isdisjoint([calls.LOADS, calls.STORES, calls.FREES]):
            kinds = ["cells", "freed"] if self.dialect.has_pointers else ["cells"]
            slots += [(kind, region) for region in reach for kind in kinds]
        inputs = [machine.known.simplified(a) if a.sort == BOOL else a for a in arguments]
        inputs += map(machine.read, slots)
        return self.terms.node("call", tuple(inputs), TOKEN, (name, tuple(slots), tuple(reach)))

    def perform_call(self, index: int, instr: Call, call: Term, machine: Machine) -> list[Term]:
        """Change the heap as the call does, and give its results."""
        terms, (name, slots, reach) = self.terms, call.data
        effects = self._effects_of(name)
        anything = frozenset([NULL, INTEGER, *reach])
        contract, whole_call = self.contracts.get(name), None
        if instr.dest and contract and not self.modules[RESULT].functions[name].return_type:
            # Only the source gets this result. It may depend on the dropped arguments too, and on
            # all that they lead to before the call.
            arguments = [machine.read(("operand", n)) for n in range(len(instr.operands))]
            whole_call = terms.node("whole call", (self._call_on(name, arguments, machine),), TOKEN)
        if calls.TRAPS in effects:
            machine.side.guards += (terms.node("no trap", (call,), BOOL),)
        causes = {"blocks": calls.ALLOCATES, "cells": calls.STORES, "freed": calls.FREES}
        causes["stream"] = calls.READS
        for slot in (slot for slot in slots if causes[slot[0]] in effects):
            sort, targets = (CELLS, anything) if slot[0] == "cells" else (TOKEN, frozenset())
            machine.side.values[slot] = terms.node("after", (call,), sort, slot, targets)
        if not instr.dest:
            return []
        if contract and whole_call:
            if contract.returns:
                return [constant(terms, contract.returns)]
            call, anything = whole_call, anything.union(self._regions(machine.regions))
        targets = anything - {INTEGER} if instr.dest.type.is_address else frozenset()
        return [terms.node("result", (call,), sort_of(instr.dest.type), None, targets)]

    def outliving(
        self, sides: Sequence[Side], results: Sequence[Term], regions: Mapping[str, str]
    ) -> Iterator[Slot]:
        """The parts of the heap that a caller can tell apart. In Bril any object may leak."""
        roots = [Region(OUTSIDE, type) for type in self._pointer_types]
        roots += [region for result in results for region in regions_in(result)]
        yield from (("cells", region) for region in self._reach(sides, roots))
        if self.dialect.name == "bril":
            for region in self._regions(regions):
                yield from (("blocks", region), ("freed", region))
        elif self.dialect.has_pointers:
            # In C an object that the caller cannot reach is nothing to it.
            for region in self._reach(sides, roots):
                yield from (("blocks", region), ("freed", region))

    def resulting(self, sides: Sequence[Side]) -> Iterator[Slot]:
        """The parts of the heap that are results of a While program."""
        shown = self.specification.array_results
        if any({*module.main.array_results} != {*shown} for module in self.modules):
            raise Unproved("other arrays are results")
        roots = [region for var in shown for region in regions_in(self.input(var))]
        yield from (("cells", region) for region in self._reach(sides, roots))
