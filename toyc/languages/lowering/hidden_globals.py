"""What a function of a listing assigns is its own, and a listing has no way to say otherwise.

Its author may have meant a global all the same. Where a global has that name and the two readings
could differ, the listing is refused: if the function reads the variable before it assigns it, if it
never reads it, or if the global is live across a call that reaches the function.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product

import toyc.languages.syntax as ast
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.calls.effects import calls_in
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.instructions import Exit
from toyc.languages.lowering.procedures import Lowered
from toyc.languages.lowering.statements import Lowering
from toyc.languages.parsing import error_at
from toyc.languages.tree import Tree
from toyc.support.errors import Source

#: Each function has its own temporaries.
TEMPORARY = re.compile(r"[tT]_?[0-9]+|T_.*")


def refuse_hidden_globals(source: Source, tree: Tree, lowered: Lowered) -> None:
    presuming = [procedure for procedure in tree.procedures if procedure.presumed_own]
    if not presuming:
        return
    globals_ = {variable.name for variable in tree.nodes.variables() if variable.is_global}
    owners = Counter(name for procedure in presuming for name in procedure.presumed_own)
    # A listing that states its inputs or its results is as toyc writes it, with no globals.
    is_explicit = tree.nodes.has(ast.LiveIn, ast.LiveOut)
    live = set() if is_explicit else set(_live_across_calls(lowered))
    for procedure in presuming:
        own = lowered.procedures[procedure.signature]
        read = {var for instr in own.function.instructions() for var in instr.reads}
        read_early = _names_of(set(unassigned(AnalysisManager(own.function))), own)
        unread = _names_of(set(own.function.variables()) - read, own)
        for name in procedure.presumed_own:
            may_be_global = (
                (name in read_early and (name in globals_ or owners[name] > 1))
                or (name in unread and name in globals_)
                or (name, own.function.name) in live
            )
            if may_be_global and not TEMPORARY.fullmatch(name):
                text = f"a function of a listing cannot assign the global `{name}`; pass it in and "
                text += f"return it, or write `local {name}` if `{procedure.name}` has its own"
                raise error_at(source, name, text)


def _names_of(variables: set[Var], lowering: Lowering) -> set[str]:
    """What the source calls them."""
    return {variable.name for variable, var in lowering.variables.named.items() if var in variables}


def _live_across_calls(lowered: Lowered) -> Iterator[tuple[str, str]]:
    """The name of each such global, with each function that the call may reach."""
    for lowering in lowered.procedures.values():
        function = lowering.function.copy()
        if not (calls := calls_in(function)):
            continue
        function.map(lambda instr: Exit(()) if isinstance(instr, Exit) else instr)
        facts = AnalysisManager(function)
        after, sets = facts.solve(LiveVariables).at, facts.get(LiveVariables).lattice
        names = {var: v.name for v, var in lowering.variables.named.items() if v.is_global}
        for call in calls:
            live = [var for var in sets.elements(after[call]) if var is not call.dest]
            if kept := [names[var] for var in live if var in names]:
                yield from product(kept, _reached_from(call.callee, lowered.module))


def _reached_from(start: str, module: Module) -> set[str]:
    reached, stack = {start}, [start]
    while stack:
        for call in calls_in(module.functions[stack.pop()]):
            if call.callee not in reached:
                reached.add(call.callee)
                stack.append(call.callee)
    return reached
