"""What a pass hands to the proof: the kind of fact that justifies its changes.

The rest of its witness is in the IR. A block keeps its name, an instruction that stays is the same
object, and a new or copied one has the origin of the one that it was made from. So the proof sees
which blocks correspond, and what is left alone. A witness is not trusted: a wrong one costs only
the proof.

A pass whose proof would be costly to find also says, with `stands_for`, which block each of its
copies stands for and what holds there. Then nothing is searched.
"""

from collections.abc import Sequence
from enum import Enum

from passes.ir.expressions import Expr
from passes.ir.functions import Block
from passes.ir.instructions import Origin


class Witness(Enum):
    NONE = "the pass does not say"
    SAME_VALUES = "each live variable has the value that it had"
    TEMPORARIES = "a variable holds the expression that the pass has assigned to it"
    DEFINITIONS = "a variable holds what its definition computes"
    TESTS = "a test goes as it did before"
    SPLIT_TESTS = "several tests in a row decide what one did"
    IMPLICATIONS = "the tests on the way here imply the outcome of this one"
    RANGES = "a variable lies in an interval"
    CELLS = "a cell holds what a variable does, or is not read again"
    CLOSED_FORMS = "a variable is a polynomial in the number of iterations"
    INDUCTION_VARIABLES = "two variables move in step"
    COUNTERS = "a counter lies between its start and its bound"
    SEVERAL_ITERATIONS = "one iteration of the result does several of the source"
    INLINING = "a copy of the callee stands for the call"
    TAIL_CALLS = "an iteration stands for a call"


class Correspondence(Origin):
    """The origin of the terminator of a copied block. It equals the plain one."""

    block: str
    facts: Sequence[Expr]


def stands_for(copy: Block, original: str, facts: Sequence[Expr] = ()) -> None:
    """When the result enters `copy`, the source enters `original`, and the `facts` hold."""
    origin = Correspondence(*copy.terminator.origin)
    origin.block, origin.facts = original, facts
    copy.terminator = copy.terminator.clone()
    copy.terminator.origin = origin
