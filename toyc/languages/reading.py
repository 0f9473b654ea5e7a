"""From a syntax tree to the IR: resolve names, infer kinds, lower, and settle the interface."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from passes.ir.expressions import Var
from passes.ir.functions import WHILE, Module
from passes.ir.types import REF
from toyc.languages import first_values
from toyc.languages.lowering import entry, interface, open_parts, warnings
from toyc.languages.lowering.flattening import fix_bounds, flatten, keep_truths_whole
from toyc.languages.lowering.kinds import Kinds, settle_open_loads
from toyc.languages.lowering.open_parts import References
from toyc.languages.lowering.outliving import Outliving, take_outliving
from toyc.languages.lowering.pointees import references
from toyc.languages.lowering.procedures import lower
from toyc.languages.lowering.scopes import resolve
from toyc.languages.lowering.statements import Lowering
from toyc.languages.lowering.unset import settle_unset
from toyc.languages.outline import Options, Outline, Reading, uncalled_in
from toyc.languages.syntax import TIP, C, Node, Procedure, Tree
from toyc.support.errors import Source


def read_tree(source: Source, tree: Tree, options: Options) -> Reading:
    """The tree may come from While, from C or from a listing."""
    live_out, entry_name = options.live_out, options.entry
    has_statements = entry.has_statements(tree) and entry_name is None
    first = None if has_statements else entry.first_procedure(source, tree, entry_name)
    named_elsewhere = entry.names_in_statements(tree) if entry_name else set()
    tree = entry.without_statements(tree) if entry_name else tree
    found = _prepare(source, tree)
    everything = _all_nodes(tree)
    kinds = Kinds(source, everything)
    kinds.assume_references(references(everything, None if tree.dialect == TIP else kinds))
    given = _given_references(first, everything, kinds)
    open_parts.share_with_open_calls(everything, given.inputs, kinds)

    called = {node.callee for node in everything if node.kind == "call"}
    outline = _outline(tree, first)
    outline = outline._replace(uncalled=()) if entry_name else outline
    outliving = Outliving()
    if first and first not in called:
        entry.drop_unused_argv(first)
    if (
        first
        and first.name != "main"
        and not options.is_alone
        and entry.is_a_program(tree, first, kinds)
    ):
        outliving = take_outliving(tree, first, kinds, named_elsewhere)
        if not (first.is_function or entry_name):
            outliving.private.clear()  # Its header lists all that it reads.
    start = entry.main_procedure(tree, first, kinds, called) if first else entry.main_program(tree)
    procedures = [*start.others, *([start.main] if start.main else [])]
    if start.main and start.main.ends:
        procedures.sort(key=lambda procedure: procedure.name.start_pos or 0)
    lowered = lower(
        source, tree, kinds, {p: p.nodes() for p in procedures}, start.main, options.unset == "any"
    )
    module = Module(WHILE, {one.function.name: one.function for one in lowered.values()})
    if any(node.kind == "load" and node.gives is None for node in everything):
        settle_open_loads(module)
    outline = outline._replace(returned=_returned(tree, lowered, everything))
    if not start.main:
        found += _unset_locals(source, tree, lowered, options)
        return Reading(source, module, outline, found, "main")

    main = lowered[start.main]
    listed = interface.of_header(start.main) if start.has_header else None
    listed = listed and interface.with_globals(listed, outliving, module, main, everything)
    listed = interface.completed(source, module, main, everything, listed, given, live_out)
    interface.add(source, main, listed)
    found += _unset_locals(source, tree, lowered, options)
    found += warnings.never_assigned(source, everything)
    for function in module:
        found += warnings.blockless_references(source, function)
    name = start.main.name.value if start.has_header else None
    is_positional = start.has_header and (start.main.is_function or bool(start.others))
    named = main.variables.named
    undeclared = [n for n, v in interface.integers(main).items() if not v.is_declared]
    outline = outline._replace(
        undeclared=frozenset(undeclared),
        lists_inputs=any(n.kind == "live in" for n in everything),
        lists_results=any(n.kind == "live out" for n in everything),
        globals={v.name: named[v] for v in listed.inputs if v.is_global and first},
        shares_globals=any(v in listed.inputs for v in (*outliving.inputs, *outliving.private)),
        first_values={named[v].name: value for v, value in outliving.first_values.items()},
        uncompared=tuple(variable.name for variable in outliving.left_out),
    )
    stated = first_values.in_comment(source, module)
    outline = outline._replace(first_values={**stated, **outline.first_values})
    return Reading(source, module, outline, found, name, is_positional)


def _unset_locals(
    source: Source, tree: Tree, lowered: Mapping[Procedure, Lowering], options: Options
) -> list[str]:
    functions = [
        one for procedure, one in lowered.items() if not procedure.open_name and tree.dialect == C
    ]
    return [text for one in functions for text in settle_unset(source, one, options.unset == "any")]


def _all_nodes(tree: Tree) -> list[Node]:
    return [node for procedure in tree.procedures for node in procedure.nodes()] + tree.body.walk()


def _prepare(source: Source, tree: Tree) -> list[str]:
    """Resolve the names, and take effects out of expressions. Gives the warnings."""
    bodies = [*(procedure.body for procedure in tree.procedures), tree.body]
    nodes, is_fragment = [n for body in bodies for n in body.walk()], not tree.procedures
    found = list(warnings.of_the_syntax(source, tree, nodes))
    found += resolve(source, tree)
    warned_of = {at for at, _ in tree.doubts}
    assumed = [
        *tree.assumed,
        *(note for note in open_parts.what_is_open(nodes) if note[0] not in warned_of),
        *open_parts.settle_tests(tree, nodes),
    ]
    if tree.is_listing or is_fragment:
        keep_truths_whole(nodes)
    for body in bodies:
        nodes = body.walk()
        if bounds := fix_bounds(nodes):
            found += warnings.moving_bounds(source, bounds)
        flatten(body.walk() if bounds else nodes)
    return [*warnings.what_was_assumed(source, assumed), *found]


def _given_references(first: Procedure | None, nodes: Sequence[Node], kinds: Kinds) -> References:
    """The header of a procedure lists all its inputs, and so does a `live in` line."""
    if first and not first.is_function:
        return References([], [])
    listed = [name for node in nodes if node.kind == "live in" for name in node.args]
    if not listed:
        return open_parts.given_references(nodes, kinds)
    inputs = [name.variable for name in listed if kinds.of(name.variable) is REF]
    return References(inputs, [name.variable for name in listed if name.at.type == "ARRAY"])


def _returned(
    tree: Tree, lowered: Mapping[Procedure, Lowering], nodes: Sequence[Node]
) -> dict[str, Var]:
    """For an exercise: by function, the variable that only stands for what `return` gives."""
    places = {node.args[0]: None for node in nodes if node.kind == "return" and node.args}
    results = {place.variable for place in places if tree.is_listing or place.variable.is_global}
    if not results:
        return {}
    own = {n for procedure in tree.procedures for n in procedure.results}
    results -= {n.variable for n in nodes if n.kind == "name" and n not in places and n not in own}
    return {
        one.function.name: var
        for one in lowered.values()
        for variable, var in one.variables.named.items()
        if variable in results and list(one.variables.named.values()).count(var) == 1
    }


def _outline(tree: Tree, first: Procedure | None) -> Outline:
    nodes = {
        procedure.name.value: procedure.body.walk()
        for procedure in tree.procedures
        if not procedure.open_name
    }
    calls = {
        f: [n.callee.name.value for n in nodes[f] if n.kind == "call" and not n.callee.open_name]
        for f in nodes
    }
    return Outline(
        tree.dialect,
        nodes=tree.nodes,
        functions=tuple(calls),
        entry=first.name.value if first else None,
        uncalled=uncalled_in(calls) if first and "main" not in calls else (),
        returns=bool(first and first.is_function),
        has_globals=any(n.kind == "name" and n.variable.is_global for f in nodes for n in nodes[f]),
    )
