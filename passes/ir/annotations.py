"""What a user claims about a program, in a comment such as `//@ assert x > 0;`.

Only `toyc verify` reads a program with these instructions. A claim is a formula: a test of the IR,
which may also use the operators below. It has no effect, and it cannot trap. Where it would, as
`a[7]` does in an array of two cells, it has no value, and so it is not true.
"""

from __future__ import annotations

from collections.abc import Sequence

from passes.ir.expressions import Const, Expr, Var, operations, postorder
from passes.ir.instructions import Instr, Origin
from passes.ir.operators import PRIMARY, Operator
from passes.ir.types import BOOL, INT, MAX_INT, MIN_INT, Type

#: The kinds of annotation.
ASSERTION, INVARIANT, VARIANT = "assertion", "invariant", "variant"
PRECONDITION, POSTCONDITION = "precondition", "postcondition"
#: The name of the snapshot that is taken at the start of a function.
PRE = "Pre"


class Annotation(Instr):
    """A run fails here unless the formula is true. Only an invariant stops no run."""

    __slots__ = details = ("is_exact", "kind", "text")

    def __init__(self, kind: str, formula: Expr, text: str, is_exact: bool, origin: Origin) -> None:
        """If it `is_exact`, its integers do not wrap, whatever those of the program do."""
        Instr.__init__(self, None, (formula,), origin)
        self.kind, self.text, self.is_exact = kind, text, is_exact

    @property
    def formula(self) -> Expr:
        return self.operands[0]


class Snapshot(Instr):
    """Remembers the heap and these variables under a name, for `AT` to look back at."""

    __slots__ = details = ("name",)

    def __init__(self, name: str, variables: Sequence[Var], origin: Origin) -> None:
        Instr.__init__(self, None, tuple(variables), origin)
        self.name = name


def _operator(name: str, result: Type | None = None) -> Operator:
    return Operator(name, f"\\{name}", PRIMARY, (), result)


#: bound(n) is the variable of the quantifier number n, and forall(bound(n), f) is that quantifier.
BOUND = _operator("bound", INT)
FORALL, EXISTS = _operator("forall", BOOL), _operator("exists", BOOL)
#: at(e) is what e was at the snapshot that its `site` names.
AT = _operator("at")
#: choice(test, pair(yes, no)) is `test ? yes : no`. Pairs also make lists, which end in `false`.
CHOICE, PAIR = _operator("choice"), _operator("pair")
#: cut(e) is e in the integer type that its `site` names, such as "u8".
CUT = _operator("cut", INT)
#: How many cells the object of a pointer has, and at which of them it points.
LENGTH, OFFSET = _operator("length", INT), _operator("offset", INT)
#: cells(p, n) is the set of n cells from p on.
CELLS = _operator("cells")
#: Do all these cells exist? Have the two sets no cell in common?
VALID, SEPARATED = _operator("valid", BOOL), _operator("separated", BOOL)
#: Is each cell outside this list of sets as it was at the snapshot that the `site` names?
ONLY_CHANGED = _operator("only-changed", BOOL)


def is_plain(formula: Expr) -> bool:
    """Could a program say it too?"""
    is_an_operator_here = any(node.operator.symbol[:1] == "\\" for node in operations(formula))
    numbers = (n.value for n in postorder(formula) if isinstance(n, Const) and n.type is INT)
    return not is_an_operator_here and all(MIN_INT <= number <= MAX_INT for number in numbers)
