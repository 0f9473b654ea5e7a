"""The inputs and results of a program: as its header lists them, or as its text implies them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import toyc.languages.syntax as ast
from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.calls.effects import summarise
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.cells import with_cells_as_variables
from passes.ir.expressions import HIDDEN, ZERO
from passes.ir.functions import Module
from passes.ir.instructions import Assign, Exit, Skip, Store
from passes.ir.types import INT
from toyc.languages.lowering.entry import Entry
from toyc.languages.lowering.open_parts import References
from toyc.languages.lowering.outliving import Outliving
from toyc.languages.lowering.procedures import Lowered
from toyc.languages.lowering.statements import Lowering
from toyc.languages.traversal import Nodes
from toyc.support.errors import Source, unknown


class Listed(NamedTuple):
    inputs: list[ast.Variable]
    #: An array among them is a result by its contents. What a pointer leads to always is.
    results: list[ast.Variable]
    arrays: list[ast.Variable]


def settle(
    source: Source, start: Entry, lowered: Lowered, live_out: Sequence[str] | None
) -> Listed | None:
    """Give `main` its parameters and its end. None if there is no `main`."""
    if not start.main:
        return None
    module, main, nodes = lowered.module, lowered.main, start.tree.nodes
    header = None
    if start.has_header:
        header = _with_globals(
            _of_header(start.main.signature), start.outliving, module, main, nodes
        )
    listed = _completed(source, module, main, nodes, header, start.given, live_out)
    _add(source, main, listed)
    return listed


def _of_header(header: ast.Signature) -> Listed:
    return Listed(
        inputs=[name.variable for name in header.inputs],
        results=[name.variable for name in header.results],
        arrays=[name.variable for name in header.inputs if name.at.type == "ARRAY"],
    )


def integers(main: Lowering) -> dict[str, ast.Variable]:
    named = main.variables.named.items()
    return {
        var.name: v
        for v, var in named
        if var.type is INT and var.name == v.name and HIDDEN not in v.name
    }


def _completed(
    source: Source,
    module: Module,
    main: Lowering,
    nodes: Nodes,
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
        inputs = _names_in(ast.LiveIn, nodes) or _read_early(module, main, nodes) + references
        results = _implied_results(main, nodes, references)
    if live_out is not None:
        arrays = [variable for variable in inputs if named[variable].type.is_address]
        results = _named(source, integers(main) | {v.name: v for v in arrays}, live_out) + arrays
    return Listed(inputs, results, [*(header.arrays if header else ()), *given.arrays])


def _with_globals(
    header: Listed, outliving: Outliving, module: Module, main: Lowering, nodes: Nodes
) -> Listed:
    early = _read_early(module, main, nodes) if outliving.private else []
    inputs = outliving.inputs + [variable for variable in outliving.private if variable in early]
    return Listed(
        header.inputs + inputs,
        header.results + [variable for variable in inputs if variable in outliving.changed],
        header.arrays + [v for v in inputs if isinstance(outliving.first_values.get(v), tuple)],
    )


def _names_in(kind: type[ast.LiveIn | ast.LiveOut], nodes: Nodes) -> list[ast.Variable]:
    lines = cast(Sequence[ast.LiveIn | ast.LiveOut], nodes.any_of(kind))
    return list({name.variable: None for line in lines for name in line.names})


def _mentioned_integers(main: Lowering, nodes: Nodes) -> list[ast.Variable]:
    mentioned = set(nodes.variables())
    return [variable for variable in integers(main).values() if variable in mentioned]


def _read_early(module: Module, main: Lowering, nodes: Nodes) -> list[ast.Variable]:
    facts = AnalysisManager(main.function, summarise(module) if main.variables.cells else None)
    early = set(unassigned(AnalysisManager(with_cells_as_variables(facts))))
    at_the_end = set(_names_in(ast.LiveOut, nodes)).difference(nodes.assigned())
    return [
        v
        for v in _mentioned_integers(main, nodes)
        if (main.variables.named[v] in early or v in at_the_end) and not v.is_declared
    ]


def _implied_results(
    main: Lowering, nodes: Nodes, arrays: list[ast.Variable]
) -> list[ast.Variable]:
    if nodes.has(ast.LiveOut):
        listed = _names_in(ast.LiveOut, nodes)
        return listed and listed + arrays
    returned = {node.place.variable: None for node in nodes.of(ast.ReturnStatement) if node.place}
    if own := [variable for variable in returned if variable.is_global]:
        return own + arrays
    return [] if nodes.has(ast.PrintStatement) else _mentioned_integers(main, nodes) + arrays


def _named(
    source: Source, known: dict[str, ast.Variable], names: Sequence[str]
) -> list[ast.Variable]:
    for name in names:
        if name not in known:
            raise source.error("--live-out: " + unknown("integer variable", name, known))
    return [known[name] for name in names]


def _add(source: Source, main: Lowering, listed: Listed) -> None:
    function, variables, body = main.function, main.variables, main.last.body
    named, cells = variables.named, variables.cells
    references = [variable for variable in listed.inputs if named[variable].type.is_address]
    results = [variable for variable in dict.fromkeys(listed.results) if variable not in references]
    for variable in results:
        if named[variable].type.is_address:
            text = f"the result `{variable.name}` is a reference; a program gives only integers"
            raise source.error(text)
    prologue = [Store(cells[v], ZERO, named[v]) for v in listed.inputs if v.has_address]
    made = len(cells.keys() - main.cells_made)
    function.entry.body[made:made] = prologue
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
