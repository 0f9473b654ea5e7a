"""Reading While: parse, resolve names, infer kinds, lower, and settle the inputs and results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from passes.analyses.auxiliary.liveness import unassigned
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.interprocedural.effects import summarise
from passes.analyses.memory.cells import with_cells_as_variables
from passes.ir.expressions import ZERO
from passes.ir.instructions import Assign, Exit, Skip, Store
from passes.ir.program import WHILE, Module
from passes.ir.types import INT
from toyc.errors import Source, unknown
from toyc.languages.outline import Outline, uncalled_in
from toyc.languages.while_ import warnings
from toyc.languages.while_.lowering import entry
from toyc.languages.while_.lowering.flattening import fix_bounds, flatten
from toyc.languages.while_.lowering.kinds import Kinds, settle_open_loads
from toyc.languages.while_.lowering.pointees import references
from toyc.languages.while_.lowering.procedures import lower
from toyc.languages.while_.lowering.scopes import resolve
from toyc.languages.while_.lowering.statements import Lowering
from toyc.languages.while_.parsing.parser import parse_while
from toyc.languages.while_.syntax import TIP, Node, Procedure, Tree, Variable


class WhileProgram(NamedTuple):
    module: Module
    #: None if it has no header.
    name: str | None
    warnings: list[str]
    #: Does it start at a function, whose parameters are known by their position?
    is_positional: bool
    outline: Outline


def read_while(
    source: Source,
    live_out: Sequence[str] | None = None,
    dialect: str | None = None,
    entry_name: str | None = None,
) -> WhileProgram:
    tree = parse_while(source, dialect)
    has_statements = entry.has_statements(tree) and entry_name is None
    first = None if has_statements else entry.first_procedure(source, tree, entry_name)
    tree = entry.without_statements(tree) if entry_name else tree
    bodies = [*(procedure.body for procedure in tree.procedures), tree.body]
    found = list(warnings.of_the_syntax(source, tree, [n for body in bodies for n in body.walk()]))
    found += resolve(source, tree)
    for body in bodies:
        nodes = body.walk()
        if bounds := fix_bounds(nodes):
            found += warnings.moving_bounds(source, bounds)
        flatten(body.walk() if bounds else nodes)
    everything = [node for procedure in tree.procedures for node in procedure.nodes()]
    everything += tree.body.walk()
    kinds = Kinds(source, everything)
    if tree.dialect == TIP:
        kinds.assume_references(references(everything))
    called = {node.callee for node in everything if node.kind == "call"}
    outline = _outline(tree, first)
    outline = outline._replace(uncalled=()) if entry_name else outline
    start = entry.main_procedure(tree, first, kinds, called) if first else entry.main_program(tree)
    procedures = [*start.others, *([start.main] if start.main else [])]
    if start.main and start.main.ends:
        procedures.sort(key=lambda procedure: procedure.name.start_pos or 0)
    lowered = lower(source, kinds, {p: p.nodes() for p in procedures}, start.main)
    module = Module(WHILE, {one.function.name: one.function for one in lowered.values()})
    if any(node.kind == "load" and node.gives is None for node in everything):
        settle_open_loads(module)
    if not start.main:
        return WhileProgram(module, "main", found, False, outline)

    main = lowered[start.main]
    if start.has_header:
        listed = start.main.inputs, start.main.results
        inputs, results = ([node.variable for node in names] for names in listed)
    else:
        inputs, results = _implied(module, main, everything)
    if live_out is not None:
        results = _named(source, main, live_out)
    _add_interface(main, inputs, results)
    found += warnings.never_assigned(source, everything)
    for function in module:
        found += warnings.blockless_references(source, function)
    name = start.main.name.value if start.has_header else None
    is_positional = start.has_header and (start.main.is_function or bool(start.others))
    undeclared = [name for name, variable in _integers(main).items() if not variable.is_declared]
    outline = outline._replace(undeclared=frozenset(undeclared))
    return WhileProgram(module, name, found, is_positional, outline)


def _outline(tree: Tree, first: Procedure | None) -> Outline:
    nodes = {procedure.name.value: procedure.body.walk() for procedure in tree.procedures}
    calls = {f: [n.callee.name.value for n in nodes[f] if n.kind == "call"] for f in nodes}
    return Outline(
        tree.dialect,
        functions=tuple(calls),
        entry=first.name.value if first else None,
        uncalled=uncalled_in(calls) if first and "main" not in calls else (),
        has_globals=any(n.kind == "name" and n.variable.is_global for f in nodes for n in nodes[f]),
    )


def _integers(main: Lowering) -> dict[str, Variable]:
    named = main.variables.named.items()
    return {var.name: v for v, var in named if var.type is INT and var.name == v.name}


def _implied(
    module: Module, main: Lowering, nodes: Sequence[Node]
) -> tuple[list[Variable], list[Variable]]:
    """Inputs are read before they are assigned. Without a print, every integer is a result."""
    mentioned = {node.variable for node in nodes if node.kind == "name"}
    integers = [variable for variable in _integers(main).values() if variable in mentioned]
    has_cells = bool(main.variables.cells)
    facts = AnalysisManager(main.function, summarise(module) if has_cells else None)
    read_early = set(unassigned(AnalysisManager(with_cells_as_variables(facts))))
    inputs = [v for v in integers if main.variables.named[v] in read_early and not v.is_declared]
    return inputs, [] if any(node.kind == "print" for node in nodes) else integers


def _named(source: Source, main: Lowering, names: Sequence[str]) -> list[Variable]:
    known = _integers(main)
    for name in (name for name in names if name not in known):
        raise source.error("--live-out: " + unknown("integer variable", name, known))
    return [known[name] for name in dict.fromkeys(names)]


def _add_interface(main: Lowering, inputs: list[Variable], results: list[Variable]) -> None:
    function, variables, body = main.function, main.variables, main.last.body
    named, cells = variables.named, variables.cells
    prologue = [Store(cells[v], ZERO, named[v]) for v in inputs if v.has_address]
    function.entry.body[len(cells) : len(cells)] = prologue
    body += [Skip(main.end)] if main.end else []
    body += [Assign(named[v], variables.get(v)) for v in results if v.has_address]
    function.params, function.results = (tuple(named[v] for v in vs) for vs in (inputs, results))
    main.last.terminator = Exit(function.results)
