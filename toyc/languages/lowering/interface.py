"""The inputs and results of a program: as its header lists them, or as its text implies them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.calls.effects import summarise
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.cells import with_cells_as_variables
from passes.ir.expressions import HIDDEN, ZERO
from passes.ir.functions import Module
from passes.ir.instructions import Assign, Exit, Skip, Store
from passes.ir.types import INT, REF
from toyc.languages.lowering.open_parts import References
from toyc.languages.lowering.outliving import Outliving
from toyc.languages.lowering.statements import Lowering
from toyc.languages.syntax import Node, Procedure, Variable
from toyc.support.errors import Source, unknown


class Listed(NamedTuple):
    inputs: list[Variable]
    #: An array among them is a result by its contents. What a pointer leads to always is.
    results: list[Variable]
    arrays: list[Variable]


def of_header(header: Procedure) -> Listed:
    inputs, results = (
        [node.variable for node in names] for names in (header.inputs, header.results)
    )
    return Listed(inputs, results, [n.variable for n in header.inputs if n.at.type == "ARRAY"])


def integers(main: Lowering) -> dict[str, Variable]:
    named = main.variables.named.items()
    return {
        var.name: v
        for v, var in named
        if var.type is INT and var.name == v.name and HIDDEN not in v.name
    }


def completed(
    source: Source,
    module: Module,
    main: Lowering,
    nodes: Sequence[Node],
    header: Listed | None,
    given: References,
    live_out: Sequence[str] | None,
) -> Listed:
    """Inputs are read before they are assigned. Without a print, every integer is a result."""
    named = main.variables.named
    references = [variable for variable in given.inputs if variable in named]
    if header:
        inputs, results = header.inputs + references, header.results + references
        if main.function.labels_instructions:
            inputs += [
                v for v in _read_early(module, main, nodes) if v.is_global and v not in inputs
            ]
    else:
        inputs = _names_in("live in", nodes) or _read_early(module, main, nodes) + references
        results = _implied_results(main, nodes, references)
    if live_out is not None:
        arrays = [variable for variable in inputs if named[variable].type is REF]
        results = _named(source, integers(main) | {v.name: v for v in arrays}, live_out) + arrays
    return Listed(inputs, results, [*(header.arrays if header else ()), *given.arrays])


def with_globals(
    header: Listed, outliving: Outliving, module: Module, main: Lowering, nodes: Sequence[Node]
) -> Listed:
    early = _read_early(module, main, nodes) if outliving.private else []
    inputs = outliving.inputs + [variable for variable in outliving.private if variable in early]
    return Listed(
        header.inputs + inputs,
        header.results + [variable for variable in inputs if variable in outliving.changed],
        header.arrays + [v for v in inputs if main.variables.named[v].type is REF],
    )


def _names_in(kind: str, nodes: Sequence[Node]) -> list[Variable]:
    return list({name.variable: None for node in nodes if node.kind == kind for name in node.args})


def _mentioned_integers(main: Lowering, nodes: Sequence[Node]) -> list[Variable]:
    mentioned = {node.variable for node in nodes if node.kind == "name"}
    return [variable for variable in integers(main).values() if variable in mentioned]


def _read_early(module: Module, main: Lowering, nodes: Sequence[Node]) -> list[Variable]:
    facts = AnalysisManager(main.function, summarise(module) if main.variables.cells else None)
    early = set(unassigned(AnalysisManager(with_cells_as_variables(facts))))
    assigned = {
        node.args[0].variable
        for node in nodes
        if node.kind == "assign" and node.args[0].kind == "name"
    }
    at_the_end = [v for v in _names_in("live out", nodes) if v not in assigned]
    return [
        v
        for v in _mentioned_integers(main, nodes)
        if (main.variables.named[v] in early or v in at_the_end) and not v.is_declared
    ]


def _implied_results(
    main: Lowering, nodes: Sequence[Node], arrays: list[Variable]
) -> list[Variable]:
    if any(node.kind == "live out" for node in nodes):
        listed = _names_in("live out", nodes)
        return listed and listed + arrays
    returned = {n.args[0].variable: None for n in nodes if n.kind == "return" and n.args}
    if own := [variable for variable in returned if variable.is_global]:
        return own + arrays
    prints = any(node.kind == "print" for node in nodes)
    return [] if prints else _mentioned_integers(main, nodes) + arrays


def _named(source: Source, known: dict[str, Variable], names: Sequence[str]) -> list[Variable]:
    for name in (name for name in names if name not in known):
        raise source.error("--live-out: " + unknown("integer variable", name, known))
    return [known[name] for name in names]


def add(source: Source, main: Lowering, listed: Listed) -> None:
    function, variables, body = main.function, main.variables, main.last.body
    named, cells = variables.named, variables.cells
    references = [variable for variable in listed.inputs if named[variable].type is REF]
    results = [variable for variable in dict.fromkeys(listed.results) if variable not in references]
    for variable in (variable for variable in results if named[variable].type is REF):
        raise source.error(
            f"the result `{variable.name}` is a reference; a program gives only integers"
        )
    prologue = [Store(cells[v], ZERO, named[v]) for v in listed.inputs if v.has_address]
    function.entry.body[len(cells) : len(cells)] = prologue
    body += [Skip(main.end)] if main.end else []
    body += [Assign(named[v], variables.get(v)) for v in results if v.has_address]
    function.params, function.results = (
        tuple(named[v] for v in vs) for vs in (listed.inputs, results)
    )
    function.arrays = tuple(named[v] for v in references if v in listed.arrays)
    function.array_results = tuple(
        named[v] for v in references if v in listed.results or v not in listed.arrays
    )
    main.last.terminator = Exit(function.results)
