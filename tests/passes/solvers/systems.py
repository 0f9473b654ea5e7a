"""The constraint systems of the textbook examples."""

from toyc.languages.constraints.reader import read_system
from toyc.support.errors import Source

A = r"""
x1 = {?}
x2 = x1 | (x3 \ {3,5,6,?}) | {3}
x3 = x2
x4 = x1 | (x5 \ {3,5,6,?}) | {5}
x5 = x4
x6 = x2 | x4
"""
B = """
x1 >= {a} | x3
x2 >= x3 & {a, b}
x3 >= x1 | {c}
"""


def system(text):
    return read_system(Source("system", text))


def digits(unknowns):
    """[x1, x2] as "12"."""
    return "".join(unknown[1:] for unknown in unknowns)
