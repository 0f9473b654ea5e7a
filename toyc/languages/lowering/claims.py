"""From the clauses of annotations to instructions, in one procedure.

What looks back in time does so through a snapshot. `\\old(x)` is x at the snapshot `Pre`, which is
taken where the body starts. The other clauses are all said with such snapshots:

- `loop variant e`: at the end of an iteration, e is less than at its start, where it was at least
  0.
- `loop assigns x`: all but x is as it was before the loop. This is an invariant.
- `assigns x`: all but x is as it was at `Pre`. This is a postcondition.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from lark import Token

import passes.ir.annotations as logic
import passes.ir.operators as op
import toyc.languages.syntax as ast
from passes.ir.annotations import INVARIANT, POSTCONDITION, PRE, VARIANT, Annotation, Snapshot
from passes.ir.expressions import FALSE, ZERO, Expr, Op, Var
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from toyc.languages.annotations.clauses import ASSIGNS, LOOP_ASSIGNS, OF_LOOPS, Clause
from toyc.languages.annotations.formulas import Formulas, all_of, as_a_number, implication
from toyc.languages.lowering.labels import unlabelled
from toyc.languages.lowering.variables import Variables
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.traversal import Nodes, walk
from toyc.languages.tree import Procedure


class Claims:
    def __init__(self, procedure: Procedure, variables: Variables, is_c: bool) -> None:
        self._variables, self._is_c = variables, is_c
        self._params = {name.variable for name in procedure.signature.inputs}
        self._jumps = procedure.nodes.any_of(ast.Goto, ast.FallThrough)
        #: By the name of each snapshot, the variables that some claim wants from it.
        self._wanted: dict[str, dict[Var, None]] = {}
        #: The name of the snapshot before the loop whose claims are being lowered.
        self._loop_entry = ""
        self._loops = 0

    def snapshot(self, name: str, at: Token) -> Snapshot:
        """It gets its variables in `finish`."""
        return Snapshot(name, (), unlabelled(at))

    def finish(self, function: Function) -> None:
        """A snapshot that no claim looks at goes."""
        replacements: dict[Instr, list[Instr]] = {}
        for old in (instr for instr in function.instructions() if isinstance(instr, Snapshot)):
            wanted = self._wanted.get(old.name)
            replacements[old] = (
                [] if wanted is None else [Snapshot(old.name, [*wanted], old.origin)]
            )
        function.replace(replacements)

    def _at(self, snapshot: str, expr: Expr) -> Expr:
        self._wanted.setdefault(snapshot, {}).update(dict.fromkeys(expr.variables))
        return Op(logic.AT, expr, type=expr.type, site=snapshot)

    def _look_back(self, expr: Expr, label: Token) -> Expr:
        if label == "Here":
            return expr
        if label == "LoopEntry" and self._loop_entry:
            return self._at(self._loop_entry, expr)
        if label not in (PRE, "Old"):
            raise unsupported(label, f"the label `{label}` here")
        for variable in self._variables.named:
            is_local = variable.is_declared and not (variable.is_global or variable in self._params)
            if is_local and self._variables.handle(variable) in expr.variables:
                raise Refused(label, f"`{variable.name}` does not exist yet at the start")
        return self._at(PRE, expr)

    def _formulas(self, claim: ast.Claim) -> Formulas:
        names = {}
        for node, name in zip(claim.names, claim.clause.names()):
            value = self._variables.expression(node, unlabelled(node.at))
            if isinstance(node, ast.Name):
                value = as_a_number(value, node.variable.c_type)
                is_final = claim.clause.kind == POSTCONDITION
                if self._is_c and is_final and node.variable in self._params:
                    value = self._at(PRE, value)  # The caller never sees what else it becomes.
            names[name.value] = value
        return Formulas(names, self._look_back, self._is_c)

    def _annotation(self, kind: str, formula: Expr, clause: Clause) -> Annotation:
        return Annotation(kind, formula, clause.text, self._is_c, unlabelled(clause.at))

    def plain(self, claim: ast.Claim, changed_globals: Collection[ast.Variable] = ()) -> Annotation:
        """Any claim but those of a loop."""
        clause, formulas = claim.clause, self._formulas(claim)
        if clause.kind == ASSIGNS:
            named = [self._variables.named[variable] for variable in changed_globals]
            kind, formula = POSTCONDITION, self._only_changed(claim, PRE, named)
        else:
            kind, formula = clause.kind, formulas.test(clause.formula)
        if clause.guard:
            guard = formulas.test(clause.guard)
            formula = implication(self._at(PRE, guard) if kind == POSTCONDITION else guard, formula)
        return self._annotation(kind, formula, clause)

    def _only_changed(self, claim: ast.Claim, since: str, assigned: Sequence[Var]) -> Expr:
        """Of the variables, only those that are `assigned` somewhere could have changed."""
        places = [*map(self._formulas(claim).place, claim.clause.formula.children)]
        listed: Expr = FALSE
        for cells in (place for place in places if isinstance(place, Op)):
            listed = Op(logic.PAIR, self._at(PRE, cells) if since == PRE else cells, listed)
        self._wanted.setdefault(since, {})
        tests: list[Expr] = [Op(op.EQ, v, self._at(since, v)) for v in assigned if v not in places]
        return all_of([*tests, Op(logic.ONLY_CHANGED, listed, site=since)])

    def of_a_loop(
        self, loop: ast.LoopStatement, inside: Sequence[Instr]
    ) -> tuple[list[Instr], list[Instr], list[Instr]]:
        """What goes before the loop, at its head, and at the end of an iteration."""
        self._loops += 1
        entry, iteration = f"LoopEntry{self._loops}", f"LoopCurrent{self._loops}"
        self._loop_entry, invariants, variants = entry, list[Instr](), list[Instr]()
        for claim in loop.claims:
            clause = claim.clause
            assert clause.kind in OF_LOOPS
            if clause.kind == VARIANT:
                now = self._formulas(claim).integer(clause.formula)
                before = self._at(iteration, now)
                formula = Op(op.AND, Op(op.GE, before, ZERO), Op(op.LT, now, before))
                variants.append(self._annotation(VARIANT, formula, clause))
            elif clause.kind == LOOP_ASSIGNS:
                frame = self._only_changed(claim, entry, self._outer_variables(loop, inside))
                invariants.append(self._annotation(INVARIANT, frame, clause))
            else:
                invariants.append(self.plain(claim))
        self._loop_entry = ""
        if (variants or entry in self._wanted) and (jump := _jump_into(loop, self._jumps)):
            raise unsupported(jump, "a jump into a loop whose annotation looks back at its start")
        at_the_head = [*invariants, self.snapshot(iteration, loop.at)]
        return [self.snapshot(entry, loop.at)], at_the_head, variants

    def _outer_variables(self, loop: ast.LoopStatement, inside: Sequence[Instr]) -> list[Var]:
        """Those of the source that the loop assigns, and that it does not declare itself."""
        own = {node.place.variable for node in Nodes(walk(loop)).of(ast.Declaration)}
        assigned = {instr.dest for instr in inside}
        return [
            var
            for variable, var in self._variables.named.items()
            if var in assigned and variable.name and variable not in own
        ]


def _jump_into(loop: ast.LoopStatement, jumps: Sequence[ast.Node]) -> Token | None:
    nodes = Nodes(walk(loop))
    labels, inner = {node.at.value for node in nodes.of(ast.Named)}, set(nodes)
    for jump in (jump for jump in jumps if jump not in inner):
        if (jump.target if isinstance(jump, ast.Goto) else jump.at) in labels:
            return jump.at
    return None
