"""The limits of the tool. Reaching one is never a trap, a match or a mismatch."""

from __future__ import annotations

import sys
from typing import NamedTuple

LARGEST_FILE = 16 * 2**20
#: A browser gives Python a small stack, which freeing a deep tree would overflow.
DEEPEST_STATEMENTS, DEEPEST_BRACKETS = (
    (300, 300) if sys.platform == "emscripten" else (5_000, 20_000)
)
DEEPEST_POINTER_TYPE = 100


class Limits(NamedTuple):
    """What one run may use."""

    #: Instructions executed, and one more for each pass through a loop.
    fuel: int = 2_000_000_000
    #: Cells in use at once. Each object counts as `BLOCK_OVERHEAD` more.
    heap: int = 20_000_000
    #: Calls open at once.
    depth: int = 250_000
    #: Values printed.
    output: int = 2_000_000


BLOCK_OVERHEAD = 4
#: The interpreter is slow, so its default is lower.
INTERPRETER_FUEL = 50_000_000
#: For the check, on the user's own input.
CHECK_LIMITS = Limits(fuel=200_000_000)
#: For inputs and programs that are made up, since many of them run for ever.
BRIEF_LIMITS = Limits(fuel=100_000, heap=500_000, depth=2_000, output=5_000)
