"""The syntax tree of all languages but Bril: a class for each kind of expression and statement.

A parser makes the nodes. The later stages change none, but make new ones; `traversal.py` has the
means for that. Import this module as `ast`, so that its names stand apart from those of the IR.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from lark import Token

from passes.ir.c_output import Ending, Format
from passes.ir.types import REF, IntegerType, Type
from toyc.languages.annotations.clauses import Clause

#: The size of `new()`.
DEFAULT_CELLS = 64


@dataclass(eq=False, slots=True)
class Variable:
    """What a name stands for. Two variables may have one name; a temporary has none."""

    name: str
    is_global: bool = False
    is_declared: bool = False
    has_address: bool = False
    #: In C, its type: an integer type, or the pointer type of the IR.
    c_type: IntegerType | Type | None = None
    #: Does C leave it without a value at first, so that to read it may be an error?
    may_be_unset: bool = False
    #: Is it kept in a cell although the source never takes its address?
    is_apart: bool = False


@dataclass(eq=False, slots=True)
class Signature:
    """What a call knows of a procedure. A function is one whose one result is set by `return`."""

    name: Token
    inputs: Sequence[Name]
    results: Sequence[Name]
    is_function: bool = False
    #: If its body is left open, what the source calls it.
    open_name: str = ""
    #: How many of its last inputs are the arrays that such a function may change.
    shared_arrays: int = 0
    is_of_the_library: bool = False


@dataclass(eq=False, slots=True)
class Node:
    #: The fields that hold other nodes. Each holds one, several or none.
    PARTS: ClassVar[tuple[str, ...]] = ()

    #: The token that messages point at, such as the sign of an operator.
    at: Token
    #: The number in `[…]^1`, and for a call also the one for its return.
    labels: Sequence[Token] = field(default=(), kw_only=True)
    #: How tables show it, if not as the IR would.
    caption: str = field(default="", kw_only=True)

    def parts(self) -> Sequence[Node]:
        found: list[Node] = []
        for name in self.PARTS:
            part = getattr(self, name)
            if isinstance(part, Node):
                found.append(part)
            elif part:
                found += part
        return found

    def with_parts(self, parts: Sequence[Node]) -> Self:
        """A node like this one, with these in the places of its `parts`."""
        remaining = iter(parts)
        twin = replace(self)
        for name in self.PARTS:
            old = getattr(self, name)
            if isinstance(old, Node):
                setattr(twin, name, next(remaining))
            elif old:
                setattr(twin, name, [next(remaining) for _ in old])
        return twin

    def first_token(self) -> Token:
        """Where its text starts. In `a + b` that is at `a`, and not at the sign."""
        node: Node = self
        while (parts := node.parts()) and (parts[0].at.start_pos or 0) < (node.at.start_pos or 0):
            node = parts[0]
        return node.at

    def tests(self) -> Sequence[Expression]:
        """The parts that stand where a test must."""
        return ()


class Expression(Node):
    __slots__ = ()


class Test(Expression):
    """An expression that is true or false. Any other gives an integer or a reference."""

    __slots__ = ()


class Effect(Expression):
    """An expression that the IR has only as an instruction of its own."""

    __slots__ = ()


class Statement(Node):
    __slots__ = ()


@dataclass(eq=False, slots=True)
class Unary(Expression):
    PARTS = ("operand",)
    operand: Expression


@dataclass(eq=False, slots=True)
class Binary(Expression):
    PARTS = ("left", "right")
    #: Its name in the IR's table of operators.
    operator: str
    left: Expression
    right: Expression

    # The commonest nodes, this one and the assignment, do not look their parts up by name.
    def parts(self) -> Sequence[Node]:
        return self.left, self.right

    def with_parts(self, parts: Sequence[Any]) -> Self:
        left, right = parts
        return type(self)(
            self.at, self.operator, left, right, labels=self.labels, caption=self.caption
        )


# Integers and references

#: The variable of a name that has not been resolved yet.
UNRESOLVED = Variable("")


@dataclass(eq=False, slots=True)
class Name(Expression):
    variable: Variable = UNRESOLVED
    #: Does a declaration say that it is one?
    is_reference: bool = False


class Number(Expression):
    """Its token has the decimal digits, perhaps after a minus sign."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class Null(Expression):
    type: Type = REF


class Arithmetic(Binary):
    __slots__ = ()


@dataclass(eq=False, slots=True)
class Row(Arithmetic):
    """In C, a row of an array of arrays: a pointer, and how many cells further on the row
    starts."""

    index_type: IntegerType

    def with_parts(self, parts: Sequence[Any]) -> Self:
        return replace(self, left=parts[0], right=parts[1])


@dataclass(eq=False, slots=True)
class Operation(Unary):
    """Any operator of the IR that has one operand, such as a conversion of C."""

    operator: str


@dataclass(eq=False, slots=True)
class Signed(Unary):
    """`-e` or `+e`"""

    is_negative: bool


@dataclass(eq=False, slots=True)
class Subscript(Expression):
    """`p[i]`; and `*p`, which is `p[0]`."""

    PARTS = ("pointer", "index")
    pointer: Expression
    index: Expression


@dataclass(eq=False, slots=True)
class AddressOf(Expression):
    PARTS = ("place",)
    place: Expression


@dataclass(eq=False, slots=True)
class New(Expression):
    PARTS = ("size",)
    size: Expression


@dataclass(eq=False, slots=True)
class Open(Expression):
    """A value that a fragment leaves open, perhaps between two bounds."""

    PARTS = ("bounds",)
    bounds: Sequence[Expression] = ()


@dataclass(eq=False, slots=True)
class Input(Effect):
    """The next number of the input stream. `rand(a, b)` brings it between two bounds."""

    PARTS = ("bounds",)
    bounds: Sequence[Expression] = ()


class MoreInput(Effect):
    """1 if the input stream has a next number, and otherwise 0."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class Allocation(New, Effect):
    """A new object of C, by one of the IR's operators for that."""

    operator: str
    type: Type = REF


class Alloc(Unary, Effect):
    """TIP's `alloc e`: a new cell that holds the operand."""

    __slots__ = ()


#: The callee of a call that has not been resolved yet.
UNKNOWN_CALLEE = Signature(Token("NAME", ""), (), ())


@dataclass(eq=False, slots=True)
class FunctionCall(Effect):
    """Of any procedure. Resolving moves the variables for its `res` parameters to `results`."""

    PARTS = ("arguments", "results")
    arguments: Sequence[Expression]
    results: Sequence[Name] = ()
    callee: Signature = UNKNOWN_CALLEE


@dataclass(eq=False, slots=True)
class ExpressionList(Expression):
    """`(a, b)`, as in `print(a, b)`."""

    PARTS = ("members",)
    members: Sequence[Expression]


# Tests


@dataclass(eq=False, slots=True)
class Boolean(Test):
    value: bool


class Relation(Binary, Test):
    __slots__ = ()


class UpTo(Relation):
    """The test of `for i := a to b`, whose bound is evaluated only once."""

    __slots__ = ()


class Connective(Binary, Test):
    """`and` or `or`"""

    __slots__ = ()

    def tests(self) -> Sequence[Expression]:
        return self.left, self.right


class Branching(Connective):
    """One whose right side must be skipped by a branch."""

    __slots__ = ()


class Not(Unary, Test):
    __slots__ = ()

    def tests(self) -> Sequence[Expression]:
        return (self.operand,)


class NonZero(Unary, Test):
    """An integer or a reference that is used as a test."""

    __slots__ = ()


class TruthValue(Unary):
    """A test that is used as the integer 1 or 0. It is computed by a branch."""

    __slots__ = ()


class Bit(Unary):
    """The same as one operation, which serves if no part of the test must be skipped."""

    __slots__ = ()

    def tests(self) -> Sequence[Expression]:
        return (self.operand,)


# C's expressions that hold statements


@dataclass(eq=False, slots=True)
class Conditional(Expression):
    """`test ? yes : no`"""

    PARTS = ("test", "yes", "no")
    test: Expression
    yes: Expression
    no: Expression


@dataclass(eq=False, slots=True)
class Comma(Expression):
    """`first, value`"""

    PARTS = ("first", "value")
    first: Statement
    value: Expression


@dataclass(eq=False, slots=True)
class OldValue(Expression):
    """`x++`: what the place held before the assignment."""

    PARTS = ("place", "assignment")
    place: Expression
    assignment: Assignment


# Simple statements


@dataclass(eq=False, slots=True)
class Assignment(Statement, Expression):
    """To a name or a cell. In C it is also an expression, whose value is what it has stored."""

    PARTS = ("place", "value")
    place: Expression
    value: Expression

    def parts(self) -> Sequence[Node]:
        return self.place, self.value

    def with_parts(self, parts: Sequence[Any]) -> Self:
        place, value = parts
        return type(self)(self.at, place, value, labels=self.labels, caption=self.caption)


@dataclass(eq=False, slots=True)
class Declaration(Statement):
    PARTS = ("place", "value")
    place: Name
    value: Expression | None = None
    #: If its variable has an address: is the cell made here, and not at the start of the function?
    makes_its_cell: bool = False


@dataclass(eq=False, slots=True)
class Perform(Statement):
    """A call, or another expression that is evaluated only for its effect."""

    PARTS = ("value",)
    value: Expression


class SkipStatement(Statement):
    __slots__ = ()


class Elided(Statement):
    """`...`, which stands for code that the exercise leaves out."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class PrintStatement(Statement):
    PARTS = ("values",)
    values: Sequence[Expression]
    format: Format | Ending | None = None


@dataclass(eq=False, slots=True)
class FreeStatement(Statement):
    PARTS = ("pointer",)
    pointer: Expression


@dataclass(eq=False, slots=True)
class EndOfScope(Statement):
    """Control leaves the block of a local of C. That ends an array, and a variable's cell."""

    PARTS = ("name",)
    name: Name
    is_an_array: bool


class PrintAll(Statement):
    """Prints each declared variable that is in sight."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class Assertion(Statement):
    PARTS = ("test",)
    test: Expression
    #: As the IR's `Assert` has it.
    word: str = "assert"

    def tests(self) -> Sequence[Expression]:
        return (self.test,)


@dataclass(eq=False, slots=True)
class Fail(Statement):
    """`fail`, or TIP's `error e`."""

    PARTS = ("value",)
    value: Expression | None = None


class AnnotationMark(Statement):
    """Where an annotation stands, until that has been parsed. Its token has its number."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class Claim(Statement):
    """One clause of an annotation. Lowering gives its formula a meaning, once types are known."""

    PARTS = ("names",)
    #: What each name in the formula stands for. Its token has the name.
    names: Sequence[Expression]
    clause: Clause


class StartOfBody(Statement):
    """The state here is what `\\old` looks back at."""

    __slots__ = ()


class Boundary(Statement):
    """The entry or the exit of a procedure, which the book labels too."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class LiveIn(Statement):
    """A listing's `(x, y live in)`, which names its inputs."""

    PARTS = ("names",)
    names: Sequence[Name]


@dataclass(eq=False, slots=True)
class LiveOut(Statement):
    """A listing's `(x, y live out)`, which names its results."""

    PARTS = ("names",)
    names: Sequence[Name]


# Statements that hold statements


@dataclass(eq=False, slots=True)
class Series(Statement):
    """Statements in a row. What they declare stays in sight after them."""

    PARTS = ("statements",)
    statements: Sequence[Statement]


class Compound(Series):
    """A series that is also a scope."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class IfStatement(Statement):
    PARTS = ("test", "then", "otherwise")
    test: Expression
    then: Statement
    otherwise: Statement | None = None

    def tests(self) -> Sequence[Expression]:
        return (self.test,)


@dataclass(eq=False, slots=True)
class LoopStatement(Statement):
    test: Expression
    body: Statement
    #: What a `for` loop does after its body, and so where `continue` leads.
    step: Statement | None = None
    #: What flattening has taken out of the test. It runs each time just before that.
    before_test: Statement | None = None
    claims: Sequence[Claim] = ()

    def tests(self) -> Sequence[Expression]:
        return (self.test,)


class WhileLoop(LoopStatement):
    __slots__ = ()
    PARTS = ("test", "claims", "body", "step", "before_test")


class RepeatLoop(LoopStatement):
    """It ends once its test holds."""

    __slots__ = ()
    PARTS = ("before_test", "body", "claims", "test")


@dataclass(eq=False, slots=True)
class Named(Statement):
    """`L: statement`, where a `goto` may lead."""

    PARTS = ("statement",)
    statement: Statement


# Jumps


@dataclass(eq=False, slots=True)
class Goto(Statement):
    target: Token


class FallThrough(Statement):
    """Control goes on at the name that its token has, with no instruction to say so."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class ConditionalGoto(Statement):
    PARTS = ("test",)
    test: Expression
    yes: Token
    no: Token

    def tests(self) -> Sequence[Expression]:
        return (self.test,)


class Break(Statement):
    __slots__ = ()


class Continue(Statement):
    __slots__ = ()


@dataclass(eq=False, slots=True)
class HaltStatement(Statement):
    #: In a graph, the node EXIT if an edge leads there.
    leads_to: Token | None = None


@dataclass(eq=False, slots=True)
class ReturnStatement(Statement):
    PARTS = ("place", "value", "live_out")
    value: Expression | None = None
    #: The variable that takes the value, once names are resolved.
    place: Name | None = None
    live_out: LiveOut | None = None
    #: In a graph, the node EXIT if an edge leads there.
    leads_to: Token | None = None


#: The statements that may give a `value` to a `place`.
Storing = Assignment | Declaration | ReturnStatement


def number(value: int, at: Token) -> Number:
    return Number(at.update(value=str(value)))


def temporary(at: Token) -> Name:
    """A name for a new variable that the source does not have."""
    return Name(at, Variable(""))


def series(at: Token, *statements: Statement) -> Series:
    return Series(at, statements)


def no_label(at: Token) -> Sequence[Token]:
    """The `labels` of what is no elementary block."""
    return [at.update(value="")]
