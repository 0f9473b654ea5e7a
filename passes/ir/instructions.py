"""Instructions. Each is one elementary block of the book, and is never changed once made.

Each has `operands`, which it evaluates, and perhaps a `dest`, which it writes. Most analyses need
no more: `x := a + b` reads a and b and writes x. A pass that wants another instruction makes a new
one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from passes.ir.c_output import Ending, Format
from passes.ir.expressions import ONE, ZERO, Expr, Immutable, Op, Var, operations, substitute
from passes.ir.text import text_of


class Origin(NamedTuple):
    """The source instruction that an instruction came from."""

    label: str = ""
    line: int = 0
    column: int = 0


class Commented(Origin):
    """An origin with a comment for whoever reads the written program. It equals the plain one."""

    comment: str


def commented(origin: Origin, comment: str) -> Commented:
    result = Commented(*origin)
    result.comment = comment
    return result


NOWHERE = Origin()
_set = object.__setattr__


def _variables_in(operands: tuple[Expr, ...]) -> tuple[Var, ...]:
    if len(operands) == 1:
        return operands[0].variables
    return tuple({var: None for operand in operands for var in operand.variables})


class Instr:
    """What passes need to know of any instruction: what it evaluates, reads and writes."""

    __slots__ = ("_is_sealed", "dest", "operands", "origin", "reads")

    dest: Var | None
    operands: tuple[Expr, ...]
    origin: Origin
    reads: tuple[Var, ...]
    may_also_write: tuple[Var, ...] = ()
    #: The other attributes that a copy must keep.
    details: tuple[str, ...] = ()

    def __init__(self, dest: Var | None, operands: tuple[Expr, ...], origin: Origin) -> None:
        _set(self, "dest", dest)
        _set(self, "operands", operands)
        _set(self, "origin", origin)
        _set(self, "reads", _variables_in(operands))
        _set(self, "_is_sealed", False)

    def seal(self) -> None:
        """From now on several versions of a program share it, so an edit would change them all."""
        _set(self, "_is_sealed", True)

    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            if getattr(self, "_is_sealed", False):
                raise Immutable(
                    f"the instruction `{self}` cannot be edited in place; make a new one, as with "
                    "instr.map(…), and put it in with function.replace({old: [new]})"
                )
            _set(self, name, tuple(value) if name in ("operands", "targets") else value)
            if name == "operands":
                _set(self, "reads", _variables_in(self.operands))

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        for name, value in (state[1] | {"_is_sealed": False}).items():
            _set(self, name, value)

    @property
    def writes(self) -> tuple[Var, ...]:
        return (self.dest,) if self.dest else ()

    @property
    def may_write(self) -> tuple[Var, ...]:
        """With the variables that it may write through a pointer, where an analysis knows them."""
        return (*self.writes, *self.may_also_write) if self.may_also_write else self.writes

    @property
    def label(self) -> str:
        return self.origin.label

    def rebuilt(self, dest: Var | None, operands: Sequence[Expr]) -> Self:
        """A new instruction of the same kind and origin."""
        twin = object.__new__(type(self))
        Instr.__init__(twin, dest, tuple(operands), self.origin)
        for detail in self.details:
            _set(twin, detail, getattr(self, detail))
        return twin

    def clone(self) -> Self:
        """Analyses tell instructions apart by identity, so each place needs one of its own."""
        return self.rebuilt(self.dest, self.operands)

    def map(self, change: Callable[[Expr], Expr]) -> Self:
        """This instruction with `change` applied to each operand; itself if none changes."""
        operands = tuple([change(operand) for operand in self.operands])
        return self if operands == self.operands else self.rebuilt(self.dest, operands)

    def substituted(self, replacements: Mapping[Var, Expr]) -> Self:
        if replacements.keys().isdisjoint(self.reads):
            return self
        return self.map(lambda operand: substitute(operand, replacements))

    def renamed(self, names: Mapping[Var, Var]) -> Self:
        """With variables replaced where they are read and where they are written."""
        instr = self.substituted(names)
        if self.dest and self.dest in names:
            return instr.rebuilt(names[self.dest], instr.operands)
        return instr

    def __repr__(self) -> str:
        return text_of(self)


def operations_in(instrs: Iterable[Instr]) -> list[Op]:
    """The sub-expressions of their operands, in the order in which they are evaluated."""
    operands = (operand for instr in instrs for operand in instr.operands)
    return [node for operand in operands for node in operations(operand)]


class Assign(Instr):
    """dest := value"""

    __slots__ = ()
    __match_args__ = ("dest", "value")
    dest: Var

    def __init__(self, dest: Var, value: Expr, origin: Origin = NOWHERE) -> None:
        Instr.__init__(self, dest, (value,), origin)

    @property
    def value(self) -> Expr:
        return self.operands[0]


class Store(Instr):
    """pointer[index] := value"""

    __slots__ = ()
    __match_args__ = ("pointer", "index", "value")

    def __init__(self, pointer: Expr, index: Expr, value: Expr, origin: Origin = NOWHERE) -> None:
        Instr.__init__(self, None, (pointer, index, value), origin)

    @property
    def pointer(self) -> Expr:
        return self.operands[0]

    @property
    def index(self) -> Expr:
        return self.operands[1]

    @property
    def value(self) -> Expr:
        return self.operands[2]


class Free(Instr):
    """If it `ends_a_scope`, it is the end of a local of C, and cannot trap."""

    __slots__ = details = ("ends_a_scope",)

    def __init__(self, pointer: Expr, origin: Origin = NOWHERE, ends_a_scope: bool = False) -> None:
        Instr.__init__(self, None, (pointer,), origin)
        self.ends_a_scope = ends_a_scope


class Print(Instr):
    """Without a `format`, it prints its operands as one line."""

    __slots__ = details = ("format",)

    def __init__(
        self,
        values: Sequence[Expr],
        origin: Origin = NOWHERE,
        format: Format | Ending | None = None,
    ) -> None:
        Instr.__init__(self, None, tuple(values), origin)
        self.format = format


class Assert(Instr):
    """`word` is how the source says it: "assert", "assume", or "fail" for one that is false."""

    __slots__ = details = ("word",)

    def __init__(self, condition: Expr, origin: Origin = NOWHERE, word: str = "assert") -> None:
        Instr.__init__(self, None, (condition,), origin)
        self.word = word


class Read(Instr):
    """dest := the next number of the input stream; with two `bounds`, brought into their range.

    If it decides an open test, `name` is what the source calls that.
    """

    __slots__ = details = ("name",)
    dest: Var

    def __init__(
        self, dest: Var, bounds: Sequence[Expr] = (), origin: Origin = NOWHERE, name: str = ""
    ) -> None:
        Instr.__init__(self, dest, tuple(bounds), origin)
        self.name = name


class HasInput(Read):
    """dest := 1 if the input stream has a next number, and otherwise 0. It takes none."""

    __slots__ = ()

    def __init__(self, dest: Var, origin: Origin = NOWHERE) -> None:
        Read.__init__(self, dest, (ZERO, ONE), origin)


class Undefine(Instr):
    """Bril's `undef`, or a declaration of C: dest has no value from here on."""

    __slots__ = ()
    dest: Var

    def __init__(self, dest: Var, origin: Origin = NOWHERE) -> None:
        Instr.__init__(self, dest, (), origin)


class Carry(Instr):
    """A copy of Bril's SSA form: `set`, `get`, or an `id` that may meet `undef`.

    If it `is_lenient`, a source without a value is no error, and leaves dest without one.
    """

    __slots__ = details = ("is_lenient", "opcode", "shadow")
    dest: Var

    def __init__(self, opcode: str, shadow: str, dest: Var, source: Var, origin: Origin) -> None:
        Instr.__init__(self, dest, (source,), origin)
        self.opcode, self.shadow, self.is_lenient = opcode, shadow, False


class Skip(Instr):
    __slots__ = ()

    def __init__(self, origin: Origin = NOWHERE) -> None:
        Instr.__init__(self, None, (), origin)


class Call(Instr):
    __slots__ = ("callee",)
    details: tuple[str, ...] = __slots__

    def __init__(
        self, dest: Var | None, callee: str, arguments: Sequence[Expr], origin: Origin = NOWHERE
    ) -> None:
        Instr.__init__(self, dest, tuple(arguments), origin)
        self.callee = callee


class Terminator(Instr):
    """The last instruction of a block. `targets` names the blocks that can come next."""

    __slots__ = ()
    targets: tuple[str, ...] = ()

    def retargeted(self, names: Mapping[str, str]) -> Self:
        targets = tuple([names.get(target, target) for target in self.targets])
        if targets == self.targets:
            return self
        twin = self.clone()
        twin.targets = targets  # type: ignore[misc]  # Only those with the slot get here.
        return twin


class Jump(Terminator):
    """`written` tells a goto in the source from control that merely falls through."""

    __slots__ = details = ("targets", "written")

    def __init__(self, target: str, origin: Origin = NOWHERE, written: bool = False) -> None:
        Instr.__init__(self, None, (), origin)
        self.targets = (target,)
        self.written = written


class Branch(Terminator):
    __slots__ = details = ("targets",)
    __match_args__ = ("condition",)

    def __init__(self, condition: Expr, yes: str, no: str, origin: Origin = NOWHERE) -> None:
        Instr.__init__(self, None, (condition,), origin)
        self.targets = (yes, no)

    @property
    def condition(self) -> Expr:
        return self.operands[0]

    def decided(self, outcome: bool) -> Jump:
        return Jump(self.targets[0 if outcome else 1], self.origin)


class Return(Terminator):
    """`written` tells a `ret` in the source from control that falls off the end."""

    __slots__ = details = ("written",)

    def __init__(
        self, value: Expr | Sequence[Expr] | None, origin: Origin = NOWHERE, written: bool = False
    ) -> None:
        values = (value,) if isinstance(value, Expr) else tuple(value or ())
        Instr.__init__(self, None, values, origin)
        self.written = written or bool(values)


class Exit(Terminator):
    """The end of a While program. It reads the results by name, so they are not operands."""

    __slots__ = ()
    details: tuple[str, ...] = ("reads",)

    def __init__(self, results: Sequence[Var]) -> None:
        Instr.__init__(self, None, (), NOWHERE)
        self.reads = tuple(results)


class Leave(Exit):
    """The end of a region: its function goes on at the block `resume`, and may read the heap."""

    __slots__ = ("resume",)
    details = ("reads", "resume")

    def __init__(self, live: Sequence[Var], resume: str) -> None:
        Exit.__init__(self, live)
        self.resume = resume
