"""A domain. Try `toyc analyze thirds programs/gcd.w --check --plugin docs/examples/thirds.py`."""

from toyc.plugin import Domain


class Thirds(Domain):
    """The remainders by 3 that each variable may have."""

    name = "thirds"
    bottom, top = frozenset(), frozenset({0, 1, 2})
    atoms = (frozenset({0}), frozenset({1}), frozenset({2}))

    def join(self, a, b):
        return a | b

    def contains(self, value, number):
        return number % 3 in value

    def abstract(self, low, high):
        return self.top if high - low >= 2 else frozenset({low % 3, high % 3})

    def forward(self, node, args):
        # 2^64 is no multiple of 3, so a sum that wraps may have any remainder.
        return self.exact(node, args) if self.unbounded else super().forward(node, args)

    def exact(self, node, args):
        if node.operator.name == "add":
            return frozenset((a + b) % 3 for a in args[0] for b in args[1])
        if node.operator.name == "mul":
            return frozenset(a * b % 3 for a in args[0] for b in args[1])
        return super().forward(node, args)

    def text(self, value):
        return "|".join(f"r{remainder}" for remainder in sorted(value))
