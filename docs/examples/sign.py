"""Sign analysis. Try `toyc analyze sign programs/gcd.w --plugin docs/examples/sign.py`."""

from itertools import product

from toyc.plugin import FORWARD, INT, Analysis, Assign, Const, Environments, Powerset, evaluate

ANY = frozenset("-0+")


def of_operator(name, a, b):
    """The signs that `a name b` may have. Integers wrap, so + plus + may be negative."""
    if name == "add":
        return b if a == "0" else a if b == "0" else "-+" if a == b == "+" else ANY
    if name == "mul" and "0" in (a, b):
        return "0"
    if name == "mod":
        return a + "0"
    return ANY


class Sign(Analysis):
    """The signs that each variable may have."""

    name, direction = "sign", FORWARD
    lattice = Environments(Powerset(), top=ANY)

    def boundary(self):
        return {}  # Nothing is known of any variable.

    def transfer(self, instr, signs):
        if signs is None or not instr.dest:
            return signs

        def of_leaf(leaf):
            if isinstance(leaf, Const) and leaf.type is INT:
                return frozenset("+" if leaf.value > 0 else "-" if leaf.value else "0")
            return signs.get(leaf, ANY)

        def of_node(node, args):
            pairs = product(args[0], args[-1])
            return frozenset(s for a, b in pairs for s in of_operator(node.operator.name, a, b))

        value = evaluate(instr.value, of_leaf, of_node) if isinstance(instr, Assign) else ANY
        return self.lattice.bind(signs, instr.dest, value)
