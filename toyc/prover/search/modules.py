"""A certificate for two modules: for each function that matters, the first tactic that works."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

from passes.analyses.calls.effects import call_graph, calls_in
from passes.ir.expressions import Const, Op, operations
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assign, Return
from passes.solvers.graph_algorithms import on_cycles
from passes.transforms.witness import Witness
from toyc.kernel.equivalence.certificate import Certificate, Contract, FunctionProof, Unproved
from toyc.kernel.equivalence.certificate_checker import Checker, are_identical
from toyc.kernel.equivalence.claim import Claim, OutOfBudget
from toyc.kernel.equivalence.knowledge import LOOK_UP
from toyc.kernel.equivalence.machine import CALLED
from toyc.kernel.equivalence.theorem import Theorem
from toyc.prover.search.borders import borders_in
from toyc.prover.search.fixpoint import Fixpoint
from toyc.prover.search.points import OpenCut
from toyc.prover.search.setting import Setting
from toyc.prover.search.shapes import Shape
from toyc.prover.search.simulation import Simulation, correspondence
from toyc.prover.search.tactics import PLAIN, SURVEY, Tactic, tactics_for

#: The steps that one attempt may take: so many, and so many more for each instruction.
STEPS_OF_AN_ATTEMPT, STEPS_AN_INSTRUCTION = 250_000, 150
#: In instructions. In a larger function, costly tactics are tried only between borders.
HUGE = 3000


class Prover:
    def __init__(
        self,
        claim: Claim,
        witness: Witness | None,
        shape_of: Callable[[Function], Shape] | None = None,
        patience: int = 1,
        most_tactics: int | None = None,
    ) -> None:
        """`witness` is None unless a pass has made the result from the source's IR.

        `patience` multiplies what an attempt may take.
        """
        self._claim, self._witness, self._is_related = claim, witness, witness is not None
        self._shape_of, self._patience = shape_of or cache(Shape), patience
        self._most_tactics = most_tactics
        #: Has an attempt run out of its budget?
        self.is_exhausted = False
        self._recursive = {
            name for module in claim.modules for name in on_cycles(call_graph(module))
        }
        self.certificate = Certificate(_contracts(*claim.modules))
        claim.contracts = self.certificate.contracts

    def prove(self) -> Theorem:
        """What the kernel has made of `certificate`, or else Unproved."""
        contracts, first_failure = self.certificate.contracts, None
        checker = Checker(self._claim, contracts)
        while names := checker.missing():
            for name in names:
                try:
                    self.certificate.proofs[name] = self._prove_function(name, checker)
                except Unproved as failure:
                    first_failure = first_failure or failure
                    is_entry = name in self._claim.specification.entries
                    if self._is_related or is_entry or self._claim.budget <= 0:
                        raise first_failure from None
                    # Its callers may agree all the same, if they look into their calls of it.
                    del contracts[name]
                    checker = Checker(self._claim, contracts)
                    self.certificate.proofs.clear()
                    break
        return checker.theorem()

    def survey(self, name: str) -> list[OpenCut]:
        """The loops that go in step, with their invariants, if the paths that fail are ignored."""
        if name not in self._claim.contracts:
            return []
        search = Fixpoint(
            [Setting(self._claim, name, SURVEY, False, self._shape_of, self._recursive)], {}
        )
        try:
            search.run()
        except (Unproved, RecursionError):
            return []
        return search.loops

    def _prove_function(self, name: str, checker: Checker) -> FunctionProof:
        claim = self._claim
        if name not in claim.contracts:
            raise Unproved(f"the function {name} has no partner", function=name)
        source, result = (module.functions[name] for module in claim.modules)
        callees = [call.callee for call in calls_in(source)]
        if are_identical(source, result) and all(map(claim.is_unchanged, [name, *callees])):
            checker.accept(name, FunctionProof(None))
            return FunctionProof(None)
        if self._is_related and correspondence(source, result):
            with suppress(Unproved):
                setting = Setting(claim, name, PLAIN, True, self._shape_of, self._recursive)
                checker.accept(name, proof := Simulation(setting).run())
                return proof
        failures: list[Unproved] = []
        for tactics, borders in self._plans(source, result):
            left = claim.budget
            allowed = STEPS_OF_AN_ATTEMPT + STEPS_AN_INSTRUCTION * (source.size + result.size)
            claim.budget = granted = min(left, allowed * self._patience)
            try:
                return self._attempt(name, tactics, borders, checker)
            except Unproved as failure:
                self.is_exhausted |= isinstance(failure, OutOfBudget)
                if isinstance(failure, OutOfBudget) and granted == left:
                    raise failures[0] if failures else failure from None
                if not isinstance(failure, OutOfBudget):
                    failures.append(failure)
            finally:
                claim.budget = left - (granted - claim.budget)
        raise failures[0] if failures else Unproved("the search gave up", function=name)

    def _plans(
        self, source: Function, result: Function
    ) -> Iterator[tuple[list[Tactic], frozenset[str]]]:
        """For each attempt its tactics, and the borders between which it may change them."""
        has_calls = bool(calls_in(source) or calls_in(result))
        tactics = tactics_for(self._witness, has_calls, source.size)
        is_huge = source.size > HUGE
        if self._is_related and (borders := borders_in(source) & borders_in(result)):
            yield tactics[: self._most_tactics], borders
            if is_huge:
                return
        if is_huge:
            tactics = [t for t in tactics if t.effort == LOOK_UP or t.slice is not None]
        for tactic in tactics[: self._most_tactics]:
            yield [tactic], frozenset()

    def _attempt(
        self, name: str, tactics: list[Tactic], borders: frozenset[str], checker: Checker
    ) -> FunctionProof:
        shared = (self._is_related, self._shape_of, self._recursive, borders)
        settings = [Setting(self._claim, name, tactic, *shared) for tactic in tactics]
        regions = self._regions(name) if any(t.tells_sites_apart for t in tactics) else {}
        self._claim.arithmetic.tries_products = any(tactic.multiplies for tactic in tactics)
        try:
            proof = Fixpoint(settings, regions).run()
            checker.accept(name, proof)
        except RecursionError:
            raise Unproved("a test is nested too deeply", function=name) from None
        return proof

    def _regions(self, name: str) -> dict[str, str]:
        """A region for each site. Unrelated programs name their sites differently. There only the
        variables in memory that both have get regions, each by its name."""
        source, result = (module.functions[name] for module in self._claim.modules)
        if self._is_related:
            return {site: site for site in [CALLED, *_sites(source), *_sites(result)]}
        ours, theirs = _sites_of_variables(source), _sites_of_variables(result)
        shared = [variable for variable in ours if variable in theirs]
        return {own[variable]: variable for variable in shared for own in (ours, theirs)}


def _sites_of_variables(function: Function) -> dict[str, str]:
    """By the name of each variable whose address is taken, where its cell is allocated."""
    sites: dict[str, str] = {}
    for instr in function.entry.body:
        match instr:
            case Assign(cell, Op() as allocation) if cell.is_cell and allocation.site:
                sites[cell.name] = allocation.site
    return sites


def _sites(function: Function) -> list[str]:
    operands = [e for instr in function.instructions() for e in instr.operands if e.allocates]
    return list({node.site: None for e in operands for node in operations(e) if node.site})


def _contracts(source: Module, result: Module) -> dict[str, Contract]:
    """A function keeps its parameters, or some of them by name. A dropped one may be a constant."""
    contracts, calls = {}, [call for function in source for call in calls_in(function)]
    for old in (function for function in source if function.name in result.functions):
        new, positions = result.functions[old.name], range(len(old.params))
        is_trimmed = len(new.params) < len(old.params) and set(new.params) <= set(old.params)
        kept = tuple(map(old.params.index, new.params) if is_trimmed else positions)
        constants, own = {}, set(calls_in(old))
        written = {instr.dest for instr in old.instructions()}
        for position in set(positions) - set(kept):
            given = {call.operands[position] for call in calls if call.callee == old.name}
            outer = {c.operands[position] for c in calls if c.callee == old.name and c not in own}
            given = given - ({old.params[position]} - written) | outer
            if len(given) == 1 and isinstance(literal := given.pop(), Const):
                constants[position] = literal
        ends = {e for end in old.instructions() if isinstance(end, Return) for e in end.operands}
        only = (
            ends.pop() if len(ends) == len(old.result_types) == 1 and not new.return_type else None
        )
        contracts[old.name] = Contract(kept, constants, only if isinstance(only, Const) else None)
    return contracts
