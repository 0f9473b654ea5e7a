"""The globals that outlive a call, in a file that starts at a function other than `main`.

Such a function may be called at any time. So a global that it uses is an input, unless nothing ever
changes its first value, and one that it may change is a result too.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

import toyc.languages.syntax as ast
from passes.ir.operators import OPERATORS, fold
from passes.ir.types import INT, MAX_INT, MIN_INT
from passes.solvers.graph_algorithms import depth_first
from toyc.languages.lowering.globals_ import SharedGlobals
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.traversal import Nodes, walk
from toyc.languages.tree import Body, Procedure, Tree

#: A larger array could not be given in a run.
LARGEST_ARRAY = 10**7


@dataclass
class Outliving:
    inputs: list[ast.Variable] = field(default_factory=list)
    #: The globals that a call may change.
    changed: set[ast.Variable] = field(default_factory=set)
    #: The undeclared ones that only the function knows. They matter if it reads them first.
    private: list[ast.Variable] = field(default_factory=list)
    #: What a declaration gives an input: an integer, or the cells of an array.
    first_values: dict[ast.Variable, int | tuple[int, ...]] = field(default_factory=dict)
    #: Those that can be no input, such as a pointer.
    left_out: list[ast.Variable] = field(default_factory=list)


def take_outliving(
    tree: Tree,
    first: Procedure,
    kinds: Kinds,
    named_elsewhere: Collection[str],
    takes_pointers: bool,
) -> tuple[Tree, Outliving]:
    """Gives the tree without the declarations of those that become inputs. `named_elsewhere` are
    the names in the statements that the file has outside its procedures. If it `takes_pointers`, a
    pointer of C to integers that may change is an input too."""
    sharing, start = SharedGlobals(tree.procedures), first.signature
    reached = set(depth_first(sharing.callees, [start])[1])
    inside = Nodes(node for p in tree.procedures if p.signature in reached for node in p.nodes)
    outside = Nodes(node for p in tree.procedures if p.signature not in reached for node in p.nodes)
    known_outside = set(outside.variables())
    assigned = {variable for changed in sharing.changed.values() for variable in changed}
    ever_changed = assigned | _escaping(inside, kinds) | _escaping(outside, kinds)
    declarations = _Declarations(tree.body)
    found = Outliving(changed={*sharing.changed[start], *_escaping(inside, kinds)})
    for variable in (v for v in sharing.touched[start] if v is not sharing.halted):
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
        if takes_pointers and variable in assigned and kinds.of(variable).pointee is INT:
            found.inputs.append(variable)
        elif value is None or (variable in assigned and not is_integer):
            found.left_out.append(variable)
        else:
            found.inputs.append(variable)
            found.first_values[variable] = value
    return replace(tree, body=declarations.without(v for v in found.inputs if v.is_declared)), found


def _escaping(nodes: Nodes, kinds: Kinds) -> set[ast.Variable]:
    """What may be changed through a reference: all that is not merely loaded from."""
    places = {assignment.place for assignment in nodes.of(ast.Assignment)}
    loaded = {load.pointer for load in nodes.of(ast.Subscript) if load not in places}
    variables = [name.variable for name in nodes.of(ast.Name) if name not in loaded]
    return {v for v in variables if v.has_address or kinds.of(v) is not INT}


class _Declarations:
    """For each global its declaration, and the statements that fill it if it is an array."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._statements: dict[ast.Variable, list[ast.Storing]] = {}
        #: Those that another's first value depends on.
        self._read: set[ast.Variable] = set()
        for statement in body.statements:
            if isinstance(statement, ast.Declaration | ast.Assignment):
                own, *others = (name.variable for name in Nodes(walk(statement)).of(ast.Name))
                self._statements.setdefault(own, []).append(statement)
                self._read.update(others)

    def initialises(self, variable: ast.Variable) -> bool:
        declaration, *filling = self._statements[variable]
        return bool(filling or (declaration.value and not isinstance(declaration.value, ast.New)))

    def first_value(self, variable: ast.Variable, is_integer: bool) -> int | tuple[int, ...] | None:
        declaration, *filling = self._statements[variable]
        value = declaration.value
        if variable in self._read:
            return None
        if is_integer:
            return constant_value(value) if value else 0
        size = constant_value(value.size) if isinstance(value, ast.New) else None
        cells = _cells_set_by(filling)
        known = tuple(cell for cell in cells if cell is not None)
        if size is None or len(known) < len(cells):
            return None
        fits = max(len(cells), 1) <= size <= LARGEST_ARRAY
        return known + (0,) * (size - len(cells)) if fits else None

    def without(self, variables: Iterable[ast.Variable]) -> Body:
        gone = {statement for variable in variables for statement in self._statements[variable]}
        return self._body.rewritten(lambda old, new: ast.series(old.at) if old in gone else new)


def _cells_set_by(stores: Sequence[ast.Storing]) -> list[int | None]:
    """From the first cell to the last one that is set. None stands for what is not constant."""
    cells: dict[int | None, int | None] = {}
    for store in stores:
        index = (
            constant_value(store.place.index) if isinstance(store.place, ast.Subscript) else None
        )
        cells[index] = constant_value(store.value) if store.value else None
    positions = [index for index in cells if index is not None]
    return (
        [None]
        if None in cells
        else [cells.get(n, 0) for n in range(max(positions, default=-1) + 1)]
    )


def constant_value(root: ast.Expression) -> int | None:
    values: dict[ast.Node, int | None] = {}
    for node in reversed(walk(root)):
        operands, value = [values[part] for part in node.parts()], None
        match node:
            case _ if None in operands:
                pass
            case ast.Number(at=digits) if len(digits) < 25 and MIN_INT <= int(digits) <= MAX_INT:
                value = int(digits)
            case ast.Arithmetic():
                value = fold(OPERATORS[node.operator], *operands)
            case ast.Signed(is_negative=True):
                value = fold(OPERATORS["neg"], *operands)
        values[node] = value
    return values[root]
