"""The globals that outlive a call, in a file that starts at a function other than `main`.

Such a function may be called at any time. So a global that it uses is an input, unless nothing ever
changes its first value, and one that it may change is a result too.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from passes.ir.operators import OPERATORS, fold
from passes.ir.types import INT, MAX_INT, MIN_INT
from passes.solvers.graph_algorithms import depth_first
from toyc.languages.lowering.globals_ import SharedGlobals
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.syntax import Node, Procedure, Tree, Variable

_ARITHMETIC = ("add", "sub", "mul", "div", "mod", "neg")
#: A larger array could not be given in a run.
LARGEST_ARRAY = 10**7


@dataclass
class Outliving:
    inputs: list[Variable] = field(default_factory=list)
    #: The globals that a call may change.
    changed: set[Variable] = field(default_factory=set)
    #: The undeclared ones that only the function knows. They matter if it reads them first.
    private: list[Variable] = field(default_factory=list)
    #: What a declaration gives an input: an integer, or the cells of an array.
    first_values: dict[Variable, int | tuple[int, ...]] = field(default_factory=dict)
    #: Those that can be no input, such as a pointer.
    left_out: list[Variable] = field(default_factory=list)


def take_outliving(
    tree: Tree, first: Procedure, kinds: Kinds, named_elsewhere: Collection[str]
) -> Outliving:
    """Takes the declarations of the inputs out of the tree. `named_elsewhere` are the names in the
    statements that the file has outside its procedures."""
    nodes = {procedure: procedure.nodes() for procedure in tree.procedures}
    sharing = SharedGlobals(nodes)
    reached = set(depth_first(sharing.callees, [first])[1])
    inside = [node for procedure in reached for node in nodes[procedure]]
    outside = [node for procedure in nodes if procedure not in reached for node in nodes[procedure]]
    known_outside = {node.variable for node in outside if node.kind == "name"}
    assigned = {variable for changed in sharing.changed.values() for variable in changed}
    ever_changed = assigned | _escaping([*inside, *outside], kinds)
    declarations = _Declarations(tree.body)

    found = Outliving(changed={*sharing.changed[first], *_escaping(inside, kinds)})
    for variable in (v for v in sharing.touched[first] if v is not sharing.halted):
        is_named_elsewhere = variable.name in named_elsewhere
        is_integer = kinds.of(variable) is INT
        if not variable.is_declared:
            is_known = variable in known_outside or is_named_elsewhere
            if is_integer:
                (found.inputs if is_known else found.private).append(variable)
            elif is_named_elsewhere or (is_known and variable in assigned):
                found.left_out.append(variable)
            continue
        if declarations.initialises(variable) and not (
            variable in ever_changed or is_named_elsewhere
        ):
            continue
        value = declarations.first_value(variable, is_integer)
        if value is None or (variable in assigned and not is_integer):
            found.left_out.append(variable)
        else:
            found.inputs.append(variable)
            found.first_values[variable] = value
            declarations.remove(variable)
    return found


def _escaping(nodes: Sequence[Node], kinds: Kinds) -> set[Variable]:
    """What may be changed through a reference: all that is not merely loaded from."""
    places = {node.args[0] for node in nodes if node.kind == "assign"}
    loaded = {node.args[0] for node in nodes if node.kind == "load" and node not in places}
    names = [node for node in nodes if node.kind == "name" and node not in loaded]
    return {n.variable for n in names if n.variable.has_address or kinds.of(n.variable) is not INT}


class _Declarations:
    """For each global its declaration, and the statements that fill it if it is an array."""

    def __init__(self, body: Node) -> None:
        self._statements: dict[Variable, list[Node]] = {}
        #: Those that another's first value depends on.
        self._read: set[Variable] = set()
        for node in (node for node in body.statements() if node.kind in ("declare", "assign")):
            own, *others = (part.variable for part in node.walk() if part.kind == "name")
            self._statements.setdefault(own, []).append(node)
            self._read.update(others)

    def initialises(self, variable: Variable) -> bool:
        declaration, *filling = self._statements[variable]
        return bool(filling) or any(value.kind != "new" for value in declaration.args[1:])

    def first_value(self, variable: Variable, is_integer: bool) -> int | tuple[int, ...] | None:
        declaration, *filling = self._statements[variable]
        value = declaration.args[-1]
        if variable in self._read:
            return None
        if is_integer:
            return constant_value(value) if declaration.args[1:] else 0
        size = constant_value(value.args[0]) if value.kind == "new" else None
        cells = [constant_value(statement.args[1]) for statement in filling]
        known = tuple(cell for cell in cells if cell is not None)
        if (
            size is None
            or len(known) < len(cells)
            or not max(len(cells), 1) <= size <= LARGEST_ARRAY
        ):
            return None
        return known + (0,) * (size - len(cells))

    def remove(self, variable: Variable) -> None:
        for statement in self._statements[variable]:
            statement.kind, statement.args = "group", ()


def constant_value(root: Node) -> int | None:
    values: dict[Node, int | None] = {}
    for node in reversed(root.walk()):
        args = [values[arg] for arg in node.args]
        if node.kind == "int" and len(node.at) < 25 and MIN_INT <= int(node.at) <= MAX_INT:
            values[node] = int(node.at)
        elif node.kind in _ARITHMETIC and None not in args:
            values[node] = fold(OPERATORS[node.kind], *args)
        else:
            values[node] = None
    return values[root]
