"""What a plugin is written against: the IR, and the frameworks for analyses and transforms."""

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.reaching_definitions import ReachingDefinitions
from passes.analyses.book.very_busy_expressions import VeryBusyExpressions
from passes.analyses.framework.monotone import (
    BACKWARD,
    FORWARD,
    MAY,
    MUST,
    Analysis,
    GenKill,
    MapAnalysis,
)
from passes.analyses.loops.control_dependence import ControlDependence
from passes.analyses.values.constants import Constants
from passes.analyses.values.domains.state_domain import StateDomain
from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.intervals import Intervals
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, operations, rewrite
from passes.ir.functions import Block, Function
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Call,
    Free,
    Instr,
    Jump,
    Print,
    Read,
    Return,
    Skip,
    Store,
)
from passes.ir.types import BOOL, CHAR, FLOAT, INT
from passes.solvers.lattices import Environments, Flat, Lattice, Powerset
from passes.transforms.framework import Context, transform

__all__ = [
    "BACKWARD",
    "BOOL",
    "CHAR",
    "FLOAT",
    "FORWARD",
    "INT",
    "MAY",
    "MUST",
    "Analysis",
    "Assert",
    "Assign",
    "AvailableExpressions",
    "Block",
    "Branch",
    "Call",
    "Const",
    "Constants",
    "Context",
    "ControlDependence",
    "Domain",
    "Environments",
    "Expr",
    "Flat",
    "Free",
    "Function",
    "GenKill",
    "Instr",
    "Intervals",
    "Jump",
    "Lattice",
    "LiveVariables",
    "MapAnalysis",
    "Op",
    "Powerset",
    "Print",
    "ReachingDefinitions",
    "Read",
    "Return",
    "Skip",
    "StateDomain",
    "Store",
    "Var",
    "VeryBusyExpressions",
    "evaluate",
    "operations",
    "rewrite",
    "transform",
]
