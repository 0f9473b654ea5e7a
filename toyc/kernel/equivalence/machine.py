"""The meaning of the IR, on terms: one side's instructions, with no regard to the other side.

A side holds a term for each variable. `y := x + 1` with the term X for x gives y the term X + 1.
What could trap gives a guard as well as a value: `a / b` gives the quotient, and the guard that b
is not 0. This is written without the optimiser's table of operators, so that a mistake there cannot
be repeated here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import toyc.kernel.equivalence.c_terms as c_terms
from passes.ir import types
from passes.ir.expressions import Const, Expr, Op, Var, postorder
from passes.ir.functions import Dialect
from passes.ir.instructions import Assert, Assign, Carry, Free, Instr, Skip, Store, Undefine
from toyc.kernel.equivalence.call_effects import ALLOCATIONS
from toyc.kernel.equivalence.certificate import Side, Slot, Unproved
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.memory import HeapTerms, Region, regions_in
from toyc.kernel.equivalence.terms import ADDRESS, BOOL, BUNDLE, CELL, FLOAT, INT, TOKEN, Term

#: The region of the objects that a function is given; and the site of those that its calls make.
OUTSIDE, CALLED = "?", "(called)"
_SORTS = {types.INT: INT, types.CHAR: INT, types.BOOL: BOOL, types.FLOAT: FLOAT, types.CELL: CELL}
_PURE: dict[str, Callable[[HeapTerms, Term, Term], Term]] = {
    "add": lambda t, a, b: t.add(a, b),
    "sub": lambda t, a, b: t.add(a, b, -1),
    "neg": lambda t, a, _: t.add(t.zero, a, -1),
    "mul": lambda t, a, b: t.multiply(a, b),
    "eq": lambda t, a, b: t.equal(a, b),
    "ne": lambda t, a, b: t.negation(t.equal(a, b)),
    "lt": lambda t, a, b: t.less(a, b),
    "le": lambda t, a, b: t.at_most(a, b),
    "gt": lambda t, a, b: t.less(b, a),
    "ge": lambda t, a, b: t.at_most(b, a),
    "not": lambda t, a, _: t.negation(a),
    "and": lambda t, a, b: t.all([a, b]),
    "or": lambda t, a, b: t.any([a, b]),
    "char2int": lambda t, a, _: a,
    "bool2int": lambda t, a, _: t.number(a),
    "ptradd": lambda t, a, b: t.moved(a, b),
}
_PURE |= {f"c{name}": _PURE[name] for name in ("eq", "lt", "le", "gt", "ge")}
_PURE |= {"and-then": _PURE["and"], "or-else": _PURE["or"]}


def sort_of(type: types.Type) -> str:
    return BUNDLE if type.fields else _SORTS.get(type, ADDRESS)


def slot_of(var: Var, depth: int) -> Slot:
    """`depth` counts the calls that have been entered."""
    return (depth, var) if depth else var


def constant(terms: HeapTerms, literal: Const) -> Term:
    if literal.type is types.FLOAT:
        return terms.real(literal.value)
    if literal.type is types.BOOL:
        return terms.truth(literal.value)
    return terms.null if literal.type.is_address else terms.integer(literal.value)


def first_value(terms: HeapTerms, var: Var) -> Term:
    if var.type.fields:
        return terms.bundle(*[constant(terms, Const(0, type)) for type in var.type.fields])
    return constant(terms, Const(0, var.type))


class Machine:
    """Changes `side`. It adds to `guards` what must hold for no trap to have happened."""

    def __init__(
        self, side: Side, known: Knowledge, dialect: Dialect, regions: Mapping[str, str]
    ) -> None:
        self.side, self.known, self.terms = side, known, known.terms
        self.is_while, self.regions = not dialect.has_pointers, regions
        self._is_structured = dialect.structured
        self.guards: list[Term] = []

    def read(self, slot: Slot) -> Term:
        try:
            return self.side.values[slot]
        except KeyError:
            raise Unproved("the invariant says nothing of a value that is read") from None

    def write(self, var: Var, value: Term) -> None:
        slot = slot_of(var, len(self.side.stack) - 1)
        self.side.values[slot] = value
        if self.side.assigned:
            self.side.assigned.pop(slot, None)

    def perform(self, instr: Instr, operands: Sequence[Term]) -> None:
        """An instruction that cannot be seen, and that goes on to the next."""
        if isinstance(instr, Assign):
            self.write(instr.dest, operands[0])
        elif isinstance(instr, Carry | Undefine):
            depth, assigned = len(self.side.stack) - 1, self.side.assigned
            has_value = self.terms.false if isinstance(instr, Undefine) else None
            if isinstance(instr, Carry) and instr.is_lenient:
                has_value = assigned.get(slot_of(instr.reads[0], depth))
            self.write(instr.dest, operands[0] if operands else first_value(self.terms, instr.dest))
            if has_value:
                assigned[slot_of(instr.dest, depth)] = has_value
        elif isinstance(instr, Store):
            self._store(instr.pointer.type, *operands)
        elif isinstance(instr, Assert):
            self.guards.append(operands[0])
        elif isinstance(instr, Free):
            (pointer,), values = operands, self.side.values
            slots = [("freed", r) for r in self.regions_of(pointer, instr.operands[0].type)]
            if not instr.ends_a_scope:
                tokens = map(self.read, slots)
                self.guards.append(self.terms.node("can free", (pointer, *tokens), BOOL))
            for slot in slots:
                values[slot] = self.terms.node("freed", (values[slot], pointer), TOKEN)
        elif not isinstance(instr, Skip):
            raise Unproved(f"the kernel does not know the instruction `{instr}`")

    def value(self, root: Expr) -> Term:
        depth, guards = len(self.side.stack) - 1, self.guards
        if isinstance(root, Var):
            return self.read(slot_of(root, depth))
        values: list[Term] = []
        #: For each value, how many guards there were before its evaluation began.
        marks: list[int] = []
        # Most expressions have one operator, and need no walk.
        nodes = postorder(root) if root.size > 1 else (*root.args, root)
        for node in nodes:
            if not isinstance(node, Op):
                if isinstance(node, Const):
                    values.append(constant(self.terms, node))
                else:
                    values.append(self.read((depth, node) if depth else node))
                marks.append(len(guards))
                continue
            last = values[-1]
            if len(node.args) == 2:
                values.pop()
                self._skip(node.operator.name, values[-1], marks.pop())
            pure = _PURE.get(node.operator.name)
            first = values[-1]
            values[-1] = pure(self.terms, first, last) if pure else self._apply(node, first, last)
        return values[0]

    def _skip(self, operator: str, left: Term, mark: int) -> None:
        """A right operand that is skipped cannot trap."""
        if operator in ("and-then", "or-else"):
            if not self._is_structured:
                raise Unproved("Bril skips no operands")
            runs = left if operator == "and-then" else self.terms.negation(left)
            self.guards[mark:] = [self.terms.implies(runs, guard) for guard in self.guards[mark:]]

    def _apply(self, node: Op, a: Term, b: Term) -> Term:
        terms, name = self.terms, node.operator.name
        match name:
            case "div" | "mod":
                self.guards.append(terms.negation(terms.is_zero(b)))
                return terms.divide(a, b) if name == "div" else terms.remainder(a, b)
            case "int2char":
                ends = [terms.integer(end) for end in (0xD800, 0xDFFF, 0x10FFFF)]
                self.guards += [terms.at_most(terms.zero, a), terms.at_most(a, ends[2])]
                self.guards.append(terms.any([terms.less(a, ends[0]), terms.less(ends[1], a)]))
                return a
            case "field":
                return terms.field(a, b.data, sort_of(node.type))
            case "load":
                return self._load(node, a, b)
            case _ if name in ALLOCATIONS:
                return self._allocate(node, a)
            case "column":
                self.guards += [terms.at_most(terms.zero, a), terms.less(a, b)]
                return a
            case "distance":
                distance, are_related = terms.distance(a, b)
                self.guards.append(are_related)
                return distance
            case _ if "." in name or name.startswith("bit"):
                value, guards = c_terms.operation(terms, name, a, b)
                self.guards += guards
                return value
            case "fadd" | "fsub" | "fmul" | "fdiv" | "feq" | "flt" | "fle" | "fgt" | "fge":
                return terms.float_operation(name, a, b)
        raise Unproved(f"the kernel does not know the operator {name}")

    def regions_of(self, pointer: Term, type: types.Type) -> list[Region]:
        return [region for region in regions_in(pointer) if region.type == type.name]

    def _allocate(self, node: Op, size: Term) -> Term:
        terms, region = self.terms, Region(self.regions.get(node.site, OUTSIDE), node.type.name)
        name = node.operator.name
        self.guards.append(terms.at_most(terms.one if name == "alloc" else terms.zero, size))
        if node.type.c_target:
            self.guards.append(terms.at_most(size, terms.integer(2**37)))
        kind = "declared" if name.startswith("declared") else None
        token, block = terms.allocation(self.read(("blocks", region)), size, region, kind)
        self.side.values["blocks", region] = token
        if name in ("declared-zeros", "calloc"):
            self.side.values["cells", region] = terms.zeroed(self.read(("cells", region)), block)
        else:
            self.known.assume(terms.is_blank(self.read(("cells", region)), block))
        if not self.is_while and size.op == "constant" and size.data > 0:
            self.known.assume(terms.exists(block, self.read(("freed", region))))
        return block

    def address(self, type: types.Type, pointer: Term, index: Term) -> Term:
        """That of a cell, which must exist."""
        terms = self.terms
        if self.is_while:
            self.guards += [
                terms.at_most(terms.zero, index),
                terms.less(index, terms.size(pointer)),
            ]
            return terms.indexed(pointer, index)
        address = terms.moved(pointer, index)
        freed = [self.read(("freed", region)) for region in self.regions_of(pointer, type)]
        self.guards.append(terms.exists(address, *freed))
        return address

    def _load(self, node: Op, pointer: Term, index: Term) -> Term:
        terms, type = self.terms, node.args[0].type
        address = self.address(type, pointer, index)
        regions = self.regions_of(pointer, type)
        cells = [self.known.load(self.read(("cells", region)), address) for region in regions]
        cell = terms.either(address, cells, regions)
        sort = sort_of(node.type)
        if sort == CELL:
            return cell
        self.guards.append(terms.fits(cell, sort, self.is_while))
        return terms.content(cell, sort, self.is_while)

    def _store(self, type: types.Type, pointer: Term, index: Term, value: Term) -> None:
        terms, address = self.terms, self.address(type, pointer, index)
        if value.sort == BOOL:
            value = self.known.simplified(value)
        cell = value if value.sort == CELL else terms.holding(value, self.is_while)
        if value.op == "content" and value.data[1] == self.is_while:
            # What was read from a cell makes that cell again, unless reading it has trapped.
            fits = terms.fits(value.args[0], *value.data)
            if fits in (*self.side.guards, *self.guards) or self.known.truths.get(fits):
                cell = value.args[0]
        for region in self.regions_of(pointer, type):
            cells = terms.store(self.read(("cells", region)), address, cell)
            self.side.values["cells", region] = cells
