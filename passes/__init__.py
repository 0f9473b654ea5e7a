"""toyc's middle end: the IR, fixpoint solvers, analyses and transforms.

It needs only the standard library. What plugins may rely on is exported by `toyc.plugin`.
"""

__all__: list[str] = []
