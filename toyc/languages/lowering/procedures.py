"""Lowering all procedures, and joining them by the globals that they share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import ONE, ZERO, Op, Var
from passes.ir.functions import Interface
from passes.ir.instructions import NOWHERE, Assign, Call, Instr, Print, Read, Return, Store
from passes.ir.names import NamePool
from passes.ir.operators import ADD, LOAD, NEW
from passes.ir.types import INT, REF
from toyc.languages.lowering.globals_ import SharedGlobals
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.lowering.labels import Labels, unlabelled
from toyc.languages.lowering.statements import Lowering, Whole
from toyc.languages.lowering.variables import Variables
from toyc.languages.syntax import Node, Procedure, Tree, Variable
from toyc.languages.while_.parsing.tokens import is_word
from toyc.support.errors import Source


def lower(
    source: Source,
    tree: Tree,
    kinds: Kinds,
    nodes: Mapping[Procedure, Sequence[Node]],
    main: Procedure | None,
    unset_is_any: bool,
) -> dict[Procedure, Lowering]:
    """All but `main` come out whole. That still needs its inputs and results."""
    labels = Labels(source, nodes.values() if tree.is_listing else [chain(*nodes.values())])
    whole = Whole(
        source,
        tree,
        kinds,
        labels,
        SharedGlobals(nodes),
        _function_names(list(nodes), main),
        unset_is_any,
    )
    lowered = {}
    for procedure, own in nodes.items():
        variables = _variables(whole, procedure, own, procedure is main)
        lowered[procedure] = lowering = Lowering(whole, procedure, own, variables)
        if procedure is not main:
            _add_interface(whole, procedure, lowering)
        elif callees := whole.sharing.callees[procedure]:
            # Where a name is declared twice, the procedures say which variable it means.
            known = [v for v in reversed(variables.named) if v.is_global]
            known += [variable for callee in callees for variable in whole.sharing.touched[callee]]
            lowering.function.interface = Interface((), 0, 0, variables.shared(known))
        _make_cells(lowering, own)
    _pass_globals(whole.sharing, lowered, main)
    return lowered


def _function_names(
    procedures: Sequence[Procedure], main: Procedure | None
) -> dict[Procedure, str]:
    """They are written as they are, so none may be a keyword."""
    pool = NamePool({"main", "new", "rand", *(p.name.value for p in procedures)})
    names = {}
    for procedure in procedures:
        name = procedure.name.value
        is_usable = is_word(name) and name.lower() not in ("main", "new", "rand")
        names[procedure] = name if is_usable else pool.like(name)
    return names | ({main: "main"} if main else {})


def _variables(
    whole: Whole, procedure: Procedure, nodes: Sequence[Node], is_main: bool
) -> Variables:
    listed = [node.variable for node in (*procedure.results, *procedure.inputs)]
    mentioned = [node.variable for node in nodes if node.kind == "name"]
    mentioned += whole.sharing.touched[procedure]
    # The names of the main program's inputs and results can be seen from outside.
    mentioned.sort(key=lambda v: v.is_declared if is_main else not v.is_declared or v.is_global)
    variables = Variables(whole.source, whole.kinds, listed * is_main + mentioned, is_main)
    last = procedure.body
    while last.kind in ("group", "sequence") and last.bodies:
        last = last.bodies[-1]
    if last.kind == "return" and last.args[1:] and last.args[1].kind == "name":
        # A function that ends in `return result` needs no second variable of that name.
        result, local = (node.variable for node in last.args)
        has_other_ends = whole.sharing.may_halt(procedure) or any(
            node.kind == "return" and not node.args for node in nodes
        )
        if local.name == result.name and not (local.is_global or has_other_ends):
            variables.named[result] = variables.named[local] = Var(
                local.name, whole.kinds.of(local)
            )
    return variables


def _make_cells(lowering: Lowering, nodes: Sequence[Node]) -> None:
    """Values go into and out of the cells by instructions that have no label."""
    variables, function = lowering.variables, lowering.function
    cells = {variable: cell for variable, cell in variables.cells.items() if cell.is_cell}
    places = {n.variable: unlabelled(n.at) for n in (nodes if cells else ()) if n.kind == "name"}
    prologue: list[Instr] = []
    for variable, cell in cells.items():
        block = Op(NEW, ONE, type=REF, site=cell.name[1:])
        prologue.append(Assign(cell, block, places.get(variable, NOWHERE)))
        if variables.named[variable] in function.params:
            prologue.append(Store(cell, ZERO, variables.named[variable]))
    function.entry.body[:0] = prologue


def _add_interface(whole: Whole, procedure: Procedure, lowering: Lowering) -> None:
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
    if procedure.open_name:
        function.open_name = procedure.open_name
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
    sharing: SharedGlobals, lowered: Mapping[Procedure, Lowering], main: Procedure | None
) -> None:
    """A procedure takes the globals that are live at its entry: a least fixed point."""
    needed: dict[Procedure, list[Variable]] = {procedure: [] for procedure in lowered}
    for members in sharing.groups:
        stale = dict.fromkeys(members)
        callers: dict[Procedure, list[Procedure]] = {member: [] for member in members}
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
                if handle(v) in live and v is not sharing.halted
            ]
            if now != needed[procedure]:
                needed[procedure] = now
                stale |= dict.fromkeys(callers[procedure])
    for procedure, lowering in lowered.items():
        lowering.function.params += tuple(map(lowering.variables.handle, needed[procedure]))


def _complete_calls(lowering: Lowering, needed: Mapping[Procedure, Sequence[Variable]]) -> None:
    replacements: dict[Instr, list[Call]] = {}
    for call, callee in list(lowering.calls.items()):
        passed = map(lowering.variables.handle, needed[callee])
        replacements[call] = [
            call.rebuilt(call.dest, [*call.operands[: len(callee.inputs)], *passed])
        ]
        lowering.calls[replacements[call][0]] = lowering.calls.pop(call)
    lowering.function.replace(replacements)
