"""What a pass hands to the proof: the kind of fact that justifies its changes.

The rest of its witness is in the IR. A block keeps its name, an instruction that stays is the same
object, and a new or copied one has the origin of the one that it was made from. So the proof sees
which blocks correspond, and what is left alone. A witness is not trusted: a wrong one costs only
the proof.
"""

from enum import Enum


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
