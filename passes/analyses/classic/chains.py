"""Use-definition and definition-use chains, derived from reaching definitions.

ud(x, l) = { l' | (x,l') ∈ RDentry(l) }   if block l reads x
du(x, l) = { l' | l ∈ ud(x, l') }
"""

from __future__ import annotations

from collections.abc import Mapping

from passes.analyses.classic.reaching_definitions import ReachingDefinitions
from passes.analyses.memory.cells import may_write
from passes.ir.instructions import Instr

#: label -> variable -> labels
Chains = dict[str, dict[str, list[str]]]


def use_definition(rd: ReachingDefinitions, reaching: Mapping[Instr, int]) -> Chains:
    """`reaching` holds RDentry of each labelled instruction."""
    return {
        instr.label: {
            var.name: sorted(
                (d.label for d in rd.lattice.elements(entry & rd.definitions_of[var])),
                key=lambda label: (label == "?", len(label), label),
            )
            for var in sorted(instr.reads, key=str)
        }
        for instr, entry in reaching.items()
    }


def definition_use(rd: ReachingDefinitions, reaching: Mapping[Instr, int]) -> Chains:
    du: Chains = {i.label: {var.name: [] for var in may_write(i)} for i in reaching}
    du["?"] = {name: [] for name in sorted(var.name for var in rd.function.variables())}
    for use, variables in use_definition(rd, reaching).items():
        for name, definitions in variables.items():
            for definition in definitions:
                du[definition][name].append(use)
    return du


class UseDefinition(ReachingDefinitions):
    """Use-definition chains: for each use, the assignments that may feed it."""

    name = "ud"
    chains = use_definition


class DefinitionUse(ReachingDefinitions):
    """Definition-use chains: for each assignment, the uses that it may feed."""

    name = "du"
    chains = definition_use
