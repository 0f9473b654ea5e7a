"""toyc's middle end: the IR, fixpoint solvers, analyses and transforms.

It needs only the standard library. What plugins may rely on is exported by `toyc.plugin`.
"""

__all__: list[str] = []


def __getattr__(name: str) -> object:
    hint = "if you meant a passes.py of your own, give it another name"
    raise AttributeError(f"toyc's package `passes` has no attribute {name!r}; {hint}")
