"""From a syntax tree to the IR, in stages that each give a new value.

1. Resolve: which variable does each name stand for, and which procedure each call?
2. Simplify: leave only the expressions that the IR has.
3. Check: is each variable an integer or a reference?
4. Lower: make a flow graph of each procedure.
5. Settle the program's inputs and results.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import toyc.languages.syntax as ast
from passes.ir.expressions import Var
from toyc.languages import first_values
from toyc.languages.lowering import entry, interface, open_parts, warnings
from toyc.languages.lowering.entry import Entry
from toyc.languages.lowering.flattening import flattened
from toyc.languages.lowering.hidden_globals import refuse_hidden_globals
from toyc.languages.lowering.interface import Listed
from toyc.languages.lowering.kinds import infer_kinds
from toyc.languages.lowering.procedures import Lowered, lower
from toyc.languages.lowering.scopes import resolve
from toyc.languages.lowering.unset import settle_unset
from toyc.languages.outline import Options, Outline, Reading, uncalled_in
from toyc.languages.tree import Tree
from toyc.support.errors import Source


class LabelledTree(NamedTuple):
    """A reading, with the tree as it was lowered and the labels that its nodes got."""

    reading: Reading
    tree: Tree
    labels: Mapping[ast.Node, tuple[str, ...]]


def read_tree(source: Source, tree: Tree, options: Options) -> LabelledTree:
    """The tree may come from While, from C or from a listing."""
    tree, choice = entry.choose(source, tree, options.entry)
    choice = choice._replace(named_elsewhere=choice.named_elsewhere | options.given)
    tree = warnings.with_suspicions(source, tree)
    tree = resolve(source, tree)
    tree = open_parts.with_tests_settled(tree)
    tree = flattened(tree)
    kinds = infer_kinds(source, tree)
    start = entry.settle(tree, choice, kinds, options)
    lowered = lower(source, start, kinds, options)
    refuse_hidden_globals(source, start.tree, lowered)
    listed = interface.settle(source, start, lowered, options.live_out)

    found = warnings.of_the_tree(source, start.tree)
    found += settle_unset(source, start.tree, lowered, options)
    outline = _outline(start, lowered)
    if not (start.main and listed):
        reading = Reading(source, lowered.module, outline, found, "main")
    else:
        found += warnings.of_the_program(source, start.tree, lowered.module)
        outline = _with_interface(outline, source, start, lowered, listed)
        name = start.main.name.value if start.has_header else None
        reading = Reading(source, lowered.module, outline, found, name, start.is_positional)
    return LabelledTree(reading, start.tree, lowered.labels)


def _outline(start: Entry, lowered: Lowered) -> Outline:
    tree, first = start.tree, start.first
    defined = [procedure for procedure in tree.procedures if not procedure.signature.open_name]
    calls = {
        procedure.name.value: [
            call.callee.name.value
            for call in procedure.body.nodes.of(ast.FunctionCall)
            if not call.callee.open_name
        ]
        for procedure in defined
    }
    has_a_choice = first and "main" not in calls and not start.is_named
    return Outline(
        tree.dialect,
        functions=tuple(calls),
        entry=first.name.value if first else None,
        uncalled=uncalled_in(calls) if has_a_choice else (),
        returns=bool(first and first.signature.is_function),
        has_globals=any(v.is_global for p in defined for v in p.body.nodes.variables()),
        returned=_returned(tree, lowered),
        open_orders=tree.open_orders,
        in_reach=tuple(variable.name for _, variable in start.aliases),
        with_contracts=tuple(name for name in tree.with_contracts if name in calls),
        linkage=tree.linkage,
    )


def _returned(tree: Tree, lowered: Lowered) -> dict[str, Var]:
    """For an exercise: by function, the variable that only stands for what `return` gives."""
    places = {node.place for node in tree.nodes.of(ast.ReturnStatement) if node.place}
    results = {place.variable for place in places if tree.is_listing or place.variable.is_global}
    if not results:
        return {}
    places.update(name for procedure in tree.procedures for name in procedure.signature.results)
    results -= {name.variable for name in tree.nodes.of(ast.Name) if name not in places}
    return {
        one.function.name: var
        for one in lowered.procedures.values()
        for variable, var in one.variables.named.items()
        if variable in results and list(one.variables.named.values()).count(var) == 1
    }


def _with_interface(
    outline: Outline, source: Source, start: Entry, lowered: Lowered, listed: Listed
) -> Outline:
    main, outliving = lowered.main, start.outliving
    named, integers = main.variables.named, interface.integers(main)
    stated = first_values.in_comment(source, lowered.module)
    declared = {named[variable].name: value for variable, value in outliving.first_values.items()}
    return outline._replace(
        undeclared=frozenset(name for name, v in integers.items() if not v.is_declared),
        lists_inputs=start.tree.nodes.has(ast.LiveIn),
        lists_results=start.tree.nodes.has(ast.LiveOut),
        globals={v.name: named[v] for v in listed.inputs if v.is_global and start.first},
        shares_globals=any(v in listed.inputs for v in (*outliving.inputs, *outliving.private)),
        first_values={**stated, **declared},
        uncompared=tuple(variable.name for variable in outliving.left_out),
    )
