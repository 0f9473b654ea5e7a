"""The locals of C that may be read before they are set: those live after their declaration.

In valid C such a read is an error, and nothing is to do here. But with `--unset any`, for `verify`
and for the tables, the input stream gives the value. With `--unset zero`, and in a fragment, the
variable is 0 and gets a warning.
"""

from __future__ import annotations

from collections.abc import Iterator

import toyc.languages.syntax as ast
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.c_operators import SIGNED
from passes.ir.expressions import Const, Expr
from passes.ir.instructions import Assign, Instr, Origin, Read
from passes.ir.types import INT, IntegerType
from toyc.languages.lowering.procedures import Lowered
from toyc.languages.lowering.statements import Lowering
from toyc.languages.outline import Options, Purpose
from toyc.languages.tree import C, Tree
from toyc.support.errors import Source


def settle_unset(source: Source, tree: Tree, lowered: Lowered, options: Options) -> list[str]:
    """Gives the warnings."""
    rule = options.unset_in(tree.is_valid_c)
    if tree.dialect != C or not rule or tree.linkage:
        return []
    defined = [one for signature, one in lowered.procedures.items() if not signature.open_name]
    is_for_tables = tree.is_valid_c and options.purpose is Purpose.ANALYZE
    return [text for one in defined for text in _settle(source, one, rule == "any", is_for_tables)]


def _settle(source: Source, lowering: Lowering, is_any: bool, is_for_tables: bool) -> Iterator[str]:
    function, named = lowering.function, lowering.variables.named
    facts = AnalysisManager(function)
    early = _live_declarations(lowering, facts)
    # A jump may pass a declaration by, and an initialiser may read its own variable.
    skipped = set(unassigned(facts))
    passed_by = [v for v in named if v.is_declared and not v.is_global and named[v] in skipped]
    first_use = {var: i.origin for i in reversed(function.instructions()) for var in i.reads}
    replacements: dict[Instr, list[Instr]] = {i: [] for i in lowering.unset if not i.label}
    if is_any:
        for instr, variable in lowering.unset.items():
            if instr in early or variable.has_address:
                replacements[instr] = _any_value(
                    source, lowering, variable, instr.origin, is_for_tables
                )
        starts = [
            _any_value(source, lowering, v, first_use[named[v]]._replace(label=""), is_for_tables)
            for v in passed_by
        ]
        function.entry.body[:0] = [instr for start in starts for instr in start]
    function.replace(replacements)
    places = {v: first_use[named[v]] for v in passed_by} | {
        lowering.unset[i]: i.origin for i in early
    }
    if places and not is_any:
        names = ", ".join(f"`{variable.name}`" for variable in places)
        before, takes = ("they are", "them") if len(places) > 1 else ("it is", "it")
        text = f"{names} may be read before {before} set; "
        text += f"toyc takes {takes} as 0, unless you say --unset any"
        yield source.message("warning", text, *next(iter(places.values()))[1:])


def _live_declarations(lowering: Lowering, facts: AnalysisManager) -> list[Instr]:
    if not lowering.unset:
        return []
    live = facts.get(LiveVariables)
    solution = facts.solve(LiveVariables)
    found = set()
    for block in facts.blocks:
        alive = solution.exit[block.name]
        for instr in reversed(block):
            if (
                instr in lowering.unset
                and isinstance(instr, Assign)
                and live.lattice.has(alive, instr.dest)
            ):
                found.add(instr)
            alive = live.transfer(instr, alive)
    return [instr for instr in lowering.unset if instr in found]


def _any_value(
    source: Source, lowering: Lowering, variable: ast.Variable, origin: Origin, is_for_tables: bool
) -> list[Instr]:
    """A table does not spell out the range of an `int`."""
    variables, type, bounds = lowering.variables, variable.c_type, list[Expr]()
    if isinstance(type, IntegerType) and type.bits < 64 and not (is_for_tables and type == SIGNED):
        bounds = [Const(type.low), Const(type.high)]
    if variables.named[variable].type is not INT:
        if variable.has_address or is_for_tables:
            return []
        text = f"the pointer `{variable.name}` may be read before it is set; give it a value"
        raise source.error(text, origin.line, origin.column)
    if not variable.has_address:
        return [Read(variables.named[variable], bounds, origin)]
    held = variables.hidden(INT)
    return [Read(held, bounds, origin), variables.set(variable, held, origin)]
