"""The supergraph: the whole program as an interprocedural analysis sees it.

Globals are shared variables again, and every other name ends in `@f` for its function f. Values
cross a call in hidden variables, so that `call f(a, y)` with labels c and r reads:

    [A := a]^c     x := A     [is] … [R := v]^end     [y := R]^r
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.variants.liveness import initially_zero
from passes.analyses.calls.effects import call_graph, summarise
from passes.analyses.framework.analysis_manager import AnalysisManager, Conventions
from passes.analyses.memory.aliasing import reachable_by
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.cells import cell_variables, with_cells_as_variables
from passes.analyses.memory.overlaps import loads_in
from passes.analyses.memory.pointers import Holder, Pointers
from passes.ir.expressions import HIDDEN, ZERO, Const, Expr, Op, Var, is_field, rewrite
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import (
    Assign,
    Call,
    Exit,
    Instr,
    Jump,
    Origin,
    Return,
    Skip,
    Store,
    Terminator,
    Undefine,
)
from passes.ir.types import REF
from passes.solvers.graph_algorithms import on_cycles, strong_components

#  Bril and three-address code have no labels for a function's entry and exit, or for the return
# from a call.
ENTRY, EXIT, RETURN = "in", "out", "'"
OWNER = "@"


@dataclass(eq=False)
class ProcedureGraph:
    name: str
    #: Its blocks, with each call standing for its arguments and its results.
    function: Function
    #: The variables that each call of it has to itself.
    own: frozenset[Var]
    arguments: list[Var]
    results: list[Var]
    calls: dict[str, CallNode] = field(default_factory=dict)
    callers: list[CallNode] = field(default_factory=list)
    #: The names of the globals that its own variables hide.
    hides: list[str] = field(default_factory=list)
    #: Its variables whose address is taken, and those that it lends to its callees, and that end
    #: with the call. Where only it can use one, that is among its `own`.
    cells: list[Var] = field(default_factory=list)
    lent: frozenset[Var] = frozenset()
    #: For each variable of its source, the one that stands for it here.
    names: dict[Var, Var] = field(default_factory=dict)

    @cached_property
    def flow(self) -> LabelFlow:
        return LabelFlow(self.function)

    @cached_property
    def entry_values(self) -> list[Var]:
        """For a relational analysis: copies of its arguments, which nothing in it assigns."""
        return [
            Var(f"{HIDDEN}E{n}{OWNER}{self.name}", a.type) for n, a in enumerate(self.arguments)
        ]

    @cached_property
    def unseen(self) -> frozenset[Var]:
        """What means nothing to another procedure."""
        return self.own.union(*[call.callee.results for call in self.calls.values()])

    def plain(self, text: str) -> str:
        """`text` with its own names as the source has them."""
        if self.hides:
            names = "|".join(map(re.escape, self.hides))
            text = re.sub(rf"(?<![\w{OWNER}])({names})(?![\w{OWNER}])", rf"\1{OWNER}global", text)
        if OWNER not in text:
            return text
        own = rf"(?<=[\w.%']){OWNER}{re.escape(self.name)}(?![\w.%])"
        return re.sub(own, "", text)


@dataclass(eq=False)
class CallNode:
    caller: ProcedureGraph
    callee: ProcedureGraph
    label: str
    return_label: str
    #: Gives the callee's parameters and locals their first values.
    binding: list[Instr]
    #: What the call may do, as far as can be told without looking into it.
    summary: list[Instr]

    @property
    def own(self) -> frozenset[Var]:
        """The caller's variables that the callee cannot see."""
        return self.caller.own

    @cached_property
    def unchanged(self) -> frozenset[Var]:
        """Those, the arguments, and the globals that the callee only reads."""
        given = set(self.summary[0].reads)
        written = {instr.dest for instr in self.summary}
        return self.own.union(self.caller.entry_values, given - written)

    @property
    def labels(self) -> tuple[str, str, str, str]:
        """The book's (l_c, l_n, l_x, l_r)."""
        flow = self.callee.flow
        return self.label, flow.init, flow.final[0], self.return_label


class _Fork(Terminator):
    __slots__ = details = ("targets",)

    def __init__(self, targets: Sequence[str]) -> None:
        Instr.__init__(self, None, (), Origin())
        self.targets = tuple(targets)


class Supergraph:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._views = {function.name: _View(function) for function in module}
        self.procedures = {name: view.procedure for name, view in self._views.items()}
        shared = {name.lstrip("&") for f in module if f.interface for name in f.interface.globals}
        for view in self._views.values():
            view.add_blocks(self._views)
            names = {
                var.name.lstrip("&").removesuffix(OWNER + view.procedure.name)
                for var in view.procedure.own
            }
            view.procedure.hides = sorted(names & shared)
        #: Where a run may start.
        self.roots = [
            p for n, p in self.procedures.items() if n == "main" or "main" not in self._views
        ]
        self.calls = [call for p in self.procedures.values() for call in p.calls.values()]
        #: Procedures that call each other form a group. Callers come first.
        self.groups = [
            [self.procedures[n] for n in c] for c in strong_components(call_graph(module))
        ]
        self._group = {member: n for n, group in enumerate(self.groups) for member in group}
        if any(procedure.cells for procedure in self.procedures.values()):
            self._settle_cells()

    def _users_of_sites(self, points_to: PointsTo) -> dict[str, set[ProcedureGraph]]:
        """The procedures that may use a site through a pointer, rather than by its name."""
        users: dict[str, set[ProcedureGraph]] = defaultdict(set)
        for procedure in self.procedures.values():
            for instr in procedure.function.instructions():
                used = [load.args[0] for load in loads_in(instr)]
                if isinstance(instr, Store):
                    used.append(instr.pointer)
                for pointer in (p for p in used if not (isinstance(p, Var) and p.is_cell)):
                    for site in points_to.sites(pointer, instr):
                        users[site].add(procedure)
        return users

    def _settle_cells(self) -> None:
        """Each call makes new cells, all of one name. Find those that cannot be confused."""
        facts = AnalysisManager(self._whole(), precision="points-to")
        procedures = self.procedures.values()
        pointers, points_to = facts.get(Pointers), facts.get(PointsTo)
        holders: dict[str, set[Holder]] = defaultdict(set)
        everything: list[Holder] = [*pointers.variables, *pointers.sites]
        for holder in everything:
            for site in points_to.held(holder):
                holders[site].add(holder)
        users = self._users_of_sites(points_to)
        temporary = {var for p in procedures for var in (*p.own, *p.arguments, *p.results)}
        for p in procedures:
            is_recursive = any(map(self.is_recursive, p.calls.values()))
            mentioned = [param for param in p.function.params if param in pointers.variables]
            given = reachable_by(facts, Call(None, p.name, mentioned))
            for cell in p.cells:
                held_by, used_by = holders[cell.name], users[cell.name]
                uses_only_its_own = used_by == {p} and cell.name not in given and not is_recursive
                if not used_by or held_by <= p.own or uses_only_its_own:
                    p.own |= {cell}
                elif held_by <= temporary and held_by.isdisjoint(p.results) and not is_recursive:
                    p.lent |= {cell}

    def is_recursive(self, call: CallNode) -> bool:
        return self._group[call.caller] == self._group[call.callee]

    def facts(
        self, precision: str, conventions: Conventions, names_cells: bool = False
    ) -> AnalysisManager:
        """For one function that holds every instruction. It has no edges for calls, so only the
        alias analyses that ignore the flow can be asked."""
        precision = precision.removesuffix("-flow")
        whole = self._whole()
        summaries = summarise(self._module)
        procedures = self.procedures.values()
        repeated = set(self._repeated_blocks())
        single = {
            cell
            for p in procedures
            for cell in p.cells
            if cell in p.own or cell in p.lent or p.function.entry.name not in repeated
        }
        if names_cells:
            many = {Var(f"&{c.name}", REF) for p in procedures for c in p.cells if c not in single}
            whole = with_cells_as_variables(AnalysisManager(whole, summaries), many)
            for procedure in self.procedures.values():
                procedure.function.blocks = {n: whole.blocks[n] for n in procedure.function.blocks}
            for call in self.calls:
                call.binding = whole.blocks[f"call {call.label}"].body
        facts = AnalysisManager(whole, summaries, precision, conventions)
        facts.repeated, facts.single = repeated, {cell.name for cell in single}
        return facts

    def _whole(self) -> Function:
        bindings = [Block(f"call {call.label}", call.binding, Exit(())) for call in self.calls]
        functions = [procedure.function for procedure in self.procedures.values()]
        ways = [*(function.entry for function in functions), *bindings]
        blocks = [Block("", [], _Fork([block.name for block in ways])), *bindings]
        blocks += [block for function in functions for block in function.blocks.values()]
        params = tuple({var: None for root in self.roots for var in root.function.params})
        whole = Function("main", self._module.dialect, params, {b.name: b for b in blocks})
        return replace(whole, arrays=self.roots[0].function.arrays)

    def _repeated_blocks(self) -> Iterator[str]:
        """Those that may run more than once."""
        repeated_calls: set[CallNode] = set()
        for procedure in (member for group in self.groups for member in group):
            blocks, callers = procedure.function.blocks, procedure.callers
            again = on_cycles({name: block.successors for name, block in blocks.items()})
            if len(callers) + (procedure in self.roots) > 1 or any(
                call in repeated_calls or self.is_recursive(call) for call in callers
            ):
                again = set(blocks)
                yield from (f"call {call.label}" for call in callers)
            labels = (instr.label for name in again for instr in blocks[name])
            repeated_calls.update(procedure.calls[n] for n in labels if n in procedure.calls)
            yield from again


class _View:
    """Rewrites one function."""

    def __init__(self, function: Function) -> None:
        self._function, self._suffix = function, OWNER + function.name
        self._has_bare_calls = function.labels_instructions or not function.dialect.structured
        interface = function.interface
        variables = [*function.variables(), *(interface.locals if interface else ())]
        self._globals = _globals_of(function)
        self._cells = {var.name[1:] for var in variables if var.is_cell}
        # The main program moves its inputs and results into and out of their cells.
        in_cells = {var.name[1:] for var in self._globals if var.is_cell}
        self._globals |= {var: var for var in variables if var.name in in_cells}
        self._names = {var: self._globals.get(var) or self._local(var) for var in variables}
        self._own_params = interface.own_params if interface else len(function.params)
        types = function.result_types[: interface.own_results if interface else None]
        params = function.params[: self._own_params]
        view = replace(
            function, params=tuple(map(self._names.__getitem__, function.params)), blocks={}
        )
        view.arrays = tuple(map(self._names.__getitem__, function.arrays))
        self.procedure = ProcedureGraph(
            function.name,
            view,
            own=frozenset(
                new
                for old, new in self._names.items()
                if old not in self._globals
                and new.name.removesuffix(self._suffix) not in self._cells
            ),
            arguments=[Var(f"{HIDDEN}A{n}{self._suffix}", p.type) for n, p in enumerate(params)],
            names=self._names,
            results=[Var(f"{HIDDEN}R{n}{self._suffix}", type) for n, type in enumerate(types)],
        )
        #: What makes its cells. A call does that, as it binds the other variables.
        self._prologue: list[Instr] = []
        if function.name != "main":
            self._prologue = (
                list(takewhile(lambda i: not i.label, function.entry.body)) if self._cells else []
            )
            cells = cell_variables(function).values()
            self.procedure.cells = [Var(cell.name + self._suffix, cell.type) for cell in cells]
        #: By the hidden variable that a While call assigns, the results that it stands for.
        self._results: dict[Expr, list[Var]] = {}

    def _local(self, var: Var) -> Var:
        # In a procedure, the name of a variable in a cell is kept for the cell.
        is_copied = var.name in self._cells and self._function.name != "main"
        return Var(HIDDEN * is_copied + var.name + self._suffix, var.type)

    def _origin(self, origin: Origin, mark: str = "") -> Origin:
        if not (self._has_bare_calls and origin.label):
            return origin
        return origin._replace(label=origin.label + mark + self._suffix)

    @cached_property
    def _first_values(self) -> list[Instr]:
        zero = set(initially_zero(AnalysisManager(self._function)))
        origin = Origin("?")
        return [
            Assign(new, Const(0, new.type), origin) if old in zero else Undefine(new, origin)
            for old, new in self._names.items()
            if new in self.procedure.own
            and old not in self._function.params
            and not (old.is_cell or HIDDEN in old.name)
        ]

    def _cells_at(self, call: Origin) -> Iterator[Instr]:
        """A parameter's cell is defined at the call, and a local's starts at 0."""
        made = [self._rewritten(instr) for instr in self._prologue]
        yield from (instr for instr in made if isinstance(instr, Assign))
        given = {instr.pointer: instr.value for instr in made if isinstance(instr, Store)}
        for cell in self.procedure.cells:
            pointer = Var(f"&{cell.name}", REF)
            origin = call if pointer in given else Origin("?")
            yield Store(pointer, ZERO, given.get(pointer, Const(0, cell.type)), origin)

    def add_blocks(self, views: Mapping[str, _View]) -> None:
        view, suffix = self.procedure.function, self._suffix
        for block in self._function.blocks.values():
            body: list[Instr] = []
            for instr, following in zip(block.body, list(block)[1:]):
                if isinstance(instr, Call):
                    body += self._call(instr, views[instr.callee], following)
                elif instr not in self._prologue or "main" not in views:
                    body.append(self._rewritten(instr))
            end = block.terminator
            if isinstance(end, Return):
                values, origin = self._rewritten(end).operands, self._origin(end.origin)
                body += [
                    Assign(r, value, origin) for r, value in zip(self.procedure.results, values)
                ]
                last: Terminator = (
                    Jump(suffix, origin) if self._has_bare_calls else Return(None, origin)
                )
            else:
                renamed = self._rewritten(end)
                assert isinstance(renamed, Terminator)
                last = renamed.retargeted({name: name + suffix for name in end.targets})
            view.add(Block(block.name + suffix, body, last))
        if self._has_bare_calls:
            view.entry.body.insert(0, Skip(self._origin(Origin(ENTRY))))
            view.add(Block(suffix, [], Return(None, self._origin(Origin(EXIT)))))

    def _rewritten(self, instr: Instr) -> Instr:
        if isinstance(instr, Exit):
            return Exit([self._names[var] for var in instr.reads])
        operands = list(instr.operands)
        if len(instr.reads) < 3 and not self._results.keys().isdisjoint(instr.reads):
            value = operands[-1]
            results = self._results[value.variables[0]]
            position = (
                value.args[1].value if is_field(value) and isinstance(value.args[1], Const) else 0
            )
            if position >= len(results):
                return Skip(instr.origin)  # It copies a global back.
            operands[-1] = results[position]
        dest = instr.dest and self._names[instr.dest]
        new = instr.rebuilt(dest, [rewrite(operand, self._renamed) for operand in operands])
        new.origin = self._origin(instr.origin)
        return new

    def _renamed(self, node: Expr) -> Expr:
        if isinstance(node, Op) and node.site:
            is_unique = Var(f"&{node.site}", node.type) in self._globals or node.site.isdigit()
            site = node.site if is_unique and not self._has_bare_calls else node.site + self._suffix
            return Op(node.operator, *node.args, type=node.type, site=site)
        return self._names.get(node, node) if isinstance(node, Var) else node

    def _call(self, call: Call, view: _View, following: Instr) -> list[Instr]:
        callee, origin = view.procedure, self._origin(call.origin)
        values = [rewrite(operand, self._renamed) for operand in call.operands]
        instrs: list[Instr] = [
            Assign(a, value, origin) for a, value in zip(callee.arguments, values)
        ]
        instrs = instrs or [Skip(origin)]
        returned = self._origin(call.origin, RETURN) if self._has_bare_calls else following.origin
        if self._has_bare_calls:
            copies = [Assign(self._names[v], callee.results[0], returned) for v in call.writes]
            instrs += copies or [Skip(returned)]
        elif call.dest:
            self._results[call.dest] = callee.results
        pairs = zip(callee.function.params, callee.arguments)
        binding = [
            *(i.clone() for i in view._first_values),
            *(Assign(*pair, origin) for pair in pairs),
            *view._cells_at(origin),
        ]
        opaque = Call(None, callee.name, [*callee.arguments, *view._globals.values()], origin)
        # As without a context, whatever it changes may depend on all that it is given.
        written = (*callee.results, *view._changed)
        summary: list[Instr] = [opaque, *(opaque.rebuilt(var, opaque.operands) for var in written)]
        site = CallNode(self.procedure, callee, origin.label, returned.label, binding, summary)
        self.procedure.calls[site.label] = site
        callee.callers.append(site)
        return instrs

    @cached_property
    def _changed(self) -> list[Var]:
        interface = self._function.interface
        names = interface.results[interface.own_results :] if interface else ()
        return [new for old, new in self._globals.items() if old.name in names]


def _globals_of(function: Function) -> dict[Var, Var]:
    """For each variable by which the function shares a global, the one that all will use."""
    shared = function.interface.globals if function.interface else {}
    return {var: Var(name, var.type) for name, var in shared.items()}
