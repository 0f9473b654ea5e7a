"""Lowering all procedures, and joining them by the globals that they share.

Each procedure is lowered by itself, at first without its globals. Then each gets those that it may
read as further parameters. A caller must pass them, and so needs them too, which makes this a fixed
point over the call graph.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import toyc.languages.syntax as ast
from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import ZERO, Op, Var
from passes.ir.functions import WHILE, C, Interface, Module
from passes.ir.instructions import NOWHERE, Call, Instr, Print, Read, Return, Store
from passes.ir.names import NamePool
from passes.ir.operators import ADD, LOAD
from passes.ir.types import INT, REF
from toyc.languages.lowering.entry import Entry
from toyc.languages.lowering.globals_ import SharedGlobals
from toyc.languages.lowering.kinds import Kinds, settle_open_loads
from toyc.languages.lowering.labels import Labels, unlabelled
from toyc.languages.lowering.statements import Lowering, Whole
from toyc.languages.lowering.variables import Variables
from toyc.languages.outline import Options, Purpose
from toyc.languages.parsing import is_word
from toyc.languages.refusals import Refused
from toyc.languages.traversal import Nodes
from toyc.languages.tree import Procedure
from toyc.support.errors import Source

#: What the optimiser calls the `main` of C. To it that is a function like any other.
MAIN_IN_A_LIBRARY = "main()"
_WITHOUT_RUNS = (Purpose.ANALYZE, Purpose.OPTIMIZE)


class Lowered(NamedTuple):
    module: Module
    procedures: dict[ast.Signature, Lowering]
    #: The labels that each node of the tree has got.
    labels: Mapping[ast.Node, tuple[str, ...]]

    @property
    def main(self) -> Lowering:
        return next(one for one in self.procedures.values() if one.function.name == "main")


def lower(source: Source, start: Entry, kinds: Kinds, options: Options) -> Lowered:
    """All but `main` come out whole. That still needs its inputs and results."""
    tree, procedures = start.tree, start.in_text_order()
    main = start.main.signature if start.main else None
    nodes = [procedure.nodes for procedure in procedures]
    labels = Labels(source, nodes if tree.is_listing else [chain(*nodes)])
    sharing = SharedGlobals(procedures, tree.shared)
    names = _function_names(procedures, main)
    if tree.linkage:
        names = {own: MAIN_IN_A_LIBRARY if own.name == "main" else own.name.value for own in names}
    unset = options.unset_in(tree.is_valid_c)
    dialect = replace(C, zero_initialised=bool(unset)) if tree.is_valid_c else WHILE
    # `verify` needs no code for an unset cell: it takes any value when the cell is first read.
    is_left_open = unset == "any" and options.purpose is Purpose.VERIFY
    has_unset_cells = not unset or is_left_open or options.purpose in _WITHOUT_RUNS
    fills_cells = unset == "any" and not has_unset_cells
    whole = Whole(
        source, tree, kinds, labels, sharing, names, dialect, has_unset_cells, fills_cells
    )
    lowered = {}
    for procedure in procedures:
        signature = procedure.signature
        variables = _variables(whole, procedure, signature is main)
        try:
            lowered[signature] = lowering = Lowering(whole, procedure, variables)
        except Refused as refusal:
            raise refusal.error(source) from None
        if signature is not main:
            _add_interface(whole, signature, lowering)
        elif callees := sharing.callees[signature]:
            # Where a name is declared twice, the procedures say which variable it means.
            known = [v for v in reversed(variables.named) if v.is_global]
            known += [variable for callee in callees for variable in sharing.touched[callee]]
            lowering.function.interface = Interface((), 0, 0, variables.shared(known))
        _make_cells(lowering, procedure.nodes, signature is main)
    _pass_globals(sharing, lowered, main, passes_all=bool(tree.linkage))
    module = Module(dialect, {one.function.name: one.function for one in lowered.values()})
    if any(kinds.of_cell(load) is None for load in tree.nodes.of(ast.Subscript)):
        settle_open_loads(module)
    return Lowered(module, lowered, labels.given)


def _function_names(
    procedures: Sequence[Procedure], main: ast.Signature | None
) -> dict[ast.Signature, str]:
    """They are written as they are, so none may be a keyword."""
    pool = NamePool({"main", "new", "rand", *(p.name.value for p in procedures)})
    names = {}
    for procedure in procedures:
        name = procedure.name.value
        is_usable = is_word(name) and name.lower() not in ("main", "new", "rand")
        names[procedure.signature] = name if is_usable else pool.like(name)
    return names | ({main: "main"} if main else {})


def _variables(whole: Whole, procedure: Procedure, is_main: bool) -> Variables:
    signature = procedure.signature
    mentioned = [*procedure.nodes.variables(), *whole.sharing.touched[signature]]
    # The names of the main program's inputs and results can be seen from outside.
    if is_main:
        mentioned.sort(key=lambda v: v.is_declared)
        mentioned[:0] = [name.variable for name in (*signature.results, *signature.inputs)]
    else:
        mentioned.sort(key=lambda v: not v.is_declared or v.is_global)
    variables = Variables(whole.source, whole.kinds, mentioned, is_main, bool(whole.tree.linkage))
    if same := _result_and_its_local(whole, procedure):
        result, local = same
        variables.named[result] = variables.named[local] = Var(local.name, whole.kinds.of(local))
    return variables


def _result_and_its_local(
    whole: Whole, procedure: Procedure
) -> tuple[ast.Variable, ast.Variable] | None:
    """A function that ends in `return result` needs no second variable of that name."""
    last: ast.Statement = procedure.body.root
    while isinstance(last, ast.Series) and last.statements:
        last = last.statements[-1]
    if not (
        isinstance(last, ast.ReturnStatement) and last.place and isinstance(last.value, ast.Name)
    ):
        return None
    result, local = last.place.variable, last.value.variable
    has_other_ends = whole.sharing.may_halt(procedure.signature) or not all(
        statement.value for statement in procedure.nodes.of(ast.ReturnStatement)
    )
    is_the_same = local.name == result.name and local.c_type == result.c_type
    is_the_same = is_the_same and not (local.is_global or has_other_ends)
    return (result, local) if is_the_same else None


def _make_cells(lowering: Lowering, nodes: Nodes, is_main: bool) -> None:
    """Values go into and out of the cells by instructions that have no label."""
    variables, function = lowering.variables, lowering.function
    cells = {
        variable: cell
        for variable, cell in variables.cells.items()
        if (is_main or not variable.is_global) and variable not in lowering.cells_made
    }
    places = {n.variable: unlabelled(n.at) for n in nodes.of(ast.Name) if n.variable in cells}
    prologue: list[Instr] = []
    for variable, cell in cells.items():
        prologue.append(lowering.new_cell(cell, places.get(variable, NOWHERE)))
        if variables.named[variable] in function.params:
            prologue.append(Store(cell, ZERO, variables.named[variable]))
    function.entry.body[:0] = prologue


def _add_interface(whole: Whole, procedure: ast.Signature, lowering: Lowering) -> None:
    variables, function, sharing = lowering.variables, lowering.function, whole.sharing
    given = sharing.given_by(procedure)
    function.params = tuple(variables.named[node.variable] for node in procedure.inputs)
    function.return_type = whole.return_type(procedure)
    function.interface = Interface(
        results=tuple(variables.named[variable].name for variable in given),
        own_results=len(procedure.results),
        own_params=len(procedure.inputs),
        globals=variables.shared(sharing.touched[procedure]),
        locals=tuple(
            var
            for v, var in variables.named.items()
            if v.is_declared and not (v.is_global or v.has_address)
        ),
    )
    function.open_name, function.is_of_the_library = (
        procedure.open_name,
        procedure.is_of_the_library,
    )
    if procedure.open_name and not whole.tree.is_valid_c:
        function.entry.body += _stand_in(
            function.params, [variables.named[v] for v in given], variables
        )
    lowering.last.terminator = Return([*map(variables.get, given)], lowering.end or NOWHERE)


def _stand_in(
    params: Sequence[Var], results: Sequence[Var], variables: Variables
) -> Iterator[Instr]:
    """What an open function does in a run. It prints the integers that it is given. The input
    stream says how the first cell of each array changes, and what it returns."""
    if integers := [param for param in params if param.type is INT]:
        yield Print(integers)
    for array in (param for param in params if param.type is REF):
        yield Read(step := variables.hidden(INT))
        yield Store(array, ZERO, Op(ADD, Op(LOAD, array, ZERO, type=INT), step))
    yield from (Read(result) for result in results if result.type is INT)


def _pass_globals(
    sharing: SharedGlobals,
    lowered: Mapping[ast.Signature, Lowering],
    main: ast.Signature | None,
    passes_all: bool,
) -> None:
    """A procedure takes the globals that are live at its entry: a least fixed point."""
    needed: dict[ast.Signature, list[ast.Variable]] = {procedure: [] for procedure in lowered}
    for members in sharing.groups:
        stale = dict.fromkeys(members)
        callers: dict[ast.Signature, list[ast.Signature]] = {member: [] for member in members}
        for member in members:
            for callee in sharing.callees[member]:
                callers.get(callee, []).append(member)
        while stale:
            procedure, _ = stale.popitem()
            lowering = lowered[procedure]
            _complete_calls(lowering, needed)
            if procedure is main or not sharing.touched[procedure]:
                continue
            live, handle = (
                set(unassigned(AnalysisManager(lowering.function))),
                lowering.variables.handle,
            )
            now = [
                v
                for v in sharing.touched[procedure]
                if (passes_all or handle(v) in live) and v is not sharing.halted
            ]
            if now != needed[procedure]:
                needed[procedure] = now
                stale |= dict.fromkeys(callers[procedure])
    for procedure, lowering in lowered.items():
        lowering.function.params += tuple(map(lowering.variables.handle, needed[procedure]))


def _complete_calls(
    lowering: Lowering, needed: Mapping[ast.Signature, Sequence[ast.Variable]]
) -> None:
    replacements: dict[Instr, list[Call]] = {}
    for call, callee in list(lowering.calls.items()):
        passed = map(lowering.variables.handle, needed[callee])
        replacements[call] = [
            call.rebuilt(call.dest, [*call.operands[: len(callee.inputs)], *passed])
        ]
        lowering.calls[replacements[call][0]] = lowering.calls.pop(call)
    lowering.function.replace(replacements)
