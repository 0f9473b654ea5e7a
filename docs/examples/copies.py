"""Gen and kill. Try `toyc analyze copies programs/gcd.w --plugin docs/examples/copies.py`."""

from typing import NamedTuple

from toyc.plugin import FORWARD, MUST, Assign, GenKill, Var


class Copy(NamedTuple):
    target: Var
    source: Var

    def __str__(self):
        return f"{self.target}={self.source}"


def copies_in(instr):
    is_copy = isinstance(instr, Assign) and isinstance(instr.value, Var)
    return [Copy(instr.dest, instr.value)] if is_copy and instr.value is not instr.dest else []


class Copies(GenKill):
    """Available copies: x := y was made on every path, and neither has changed since."""

    name, direction, join = "copies", FORWARD, MUST

    def universe(self):
        return [copy for instr in self.function.instructions() for copy in copies_in(instr)]

    def gen(self, instr):
        return self.bits(copies_in(instr))

    def kill(self, instr):
        return self.bits(copy for copy in self.lattice.universe if instr.dest in copy)

    def variables_of(self, copy):
        return copy

    def holds(self, fact, values):
        known = [c for c in self.lattice.elements(fact) if values.keys() >= {*c}]
        return all(values[copy.target] == values[copy.source] for copy in known)
