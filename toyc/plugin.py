"""What a plugin is written against: the IR, and the frameworks for analyses and transforms."""

from passes.analyses.classic.available_expressions import AvailableExpressions
from passes.analyses.classic.live_variables import LiveVariables
from passes.analyses.classic.reaching_definitions import ReachingDefinitions
from passes.analyses.classic.very_busy_expressions import VeryBusyExpressions
from passes.analyses.domains.domain import Domain
from passes.analyses.domains.states import StateDomain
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
from passes.analyses.values.intervals import Intervals
from passes.fixpoint.lattices import Environments, Flat, Lattice, Powerset
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, operations, rewrite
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
from passes.ir.program import Block, Function
from passes.ir.types import BOOL, CHAR, FLOAT, INT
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
