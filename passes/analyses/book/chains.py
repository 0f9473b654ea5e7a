"""Use-definition and definition-use chains, derived from reaching definitions.

ud(x, l) = { l' | (x,l') ∈ RDentry(l) }   if block l reads x
du(x, l) = { l' | l ∈ ud(x, l') }
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.reaching_definitions import Definition, ReachingDefinitions
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import HIDDEN, Var
from passes.ir.instructions import Instr

#: label -> variable -> labels
Chains = dict[str, dict[str, list[str]]]


class UdChains:
    """The chains between instructions, for the passes. The tables below have them by label."""

    def __init__(self, facts: AnalysisManager) -> None:
        self._rd = facts.get(ReachingDefinitions)
        self._reaching = facts.solve(ReachingDefinitions).at

    def of(self, var: Var, use: Instr) -> list[Definition]:
        return list(self._rd.lattice.elements(self._reaching[use] & self._rd.definitions_of[var]))


def use_definition(rd: ReachingDefinitions, flow: LabelFlow, reaching: Mapping[str, int]) -> Chains:
    """`reaching` holds RDentry of each label."""

    def feeding(var: Var, entry: int) -> list[str]:
        labels = {d.label for d in rd.lattice.elements(entry & rd.definitions_of[var])}
        return sorted(labels, key=lambda label: (label == "?", len(label), label))

    return {
        label: {
            var.name: feeding(var, entry)
            for var in sorted(_seen(v for instr in flow.parts[label] for v in instr.reads), key=str)
        }
        for label, entry in reaching.items()
    }


def definition_use(rd: ReachingDefinitions, flow: LabelFlow, reaching: Mapping[str, int]) -> Chains:
    du: Chains = {}
    for label in reaching:
        written = _seen(var for instr in flow.parts[label] for var in instr.may_write)
        du[label] = {var.name: [] for var in written}
    du["?"] = {name: [] for name in sorted(var.name for var in _seen(rd.function.variables()))}
    for use, variables in use_definition(rd, flow, reaching).items():
        for name, definitions in variables.items():
            for definition in definitions:
                du.setdefault(definition, {}).setdefault(name, []).append(use)
    return du


def _seen(variables: Iterable[Var]) -> list[Var]:
    return [var for var in variables if not var.name.startswith(HIDDEN)]


class UseDefinition(ReachingDefinitions):
    """Use-definition chains: for each use, the assignments that may feed it."""

    name = "ud"
    chains = use_definition


class DefinitionUse(ReachingDefinitions):
    """Definition-use chains: for each assignment, the uses that it may feed."""

    name = "du"
    chains = definition_use
