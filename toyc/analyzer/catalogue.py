"""The analyses by name, and the kind of result that each gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.blocks.dag import DAGs
from passes.analyses.blocks.dominators import Dominators, PostDominators
from passes.analyses.blocks.interference import Interference
from passes.analyses.blocks.lazy_sets import CodeMotionSets
from passes.analyses.blocks.natural_loops import NaturalLoops
from passes.analyses.blocks.ssa import SSAForm
from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.chains import DefinitionUse, UseDefinition
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.reaching_definitions import ReachingDefinitions
from passes.analyses.book.slices import Slice
from passes.analyses.book.truly_live import TrulyLive
from passes.analyses.book.variants.uninitialised import Uninitialised
from passes.analyses.book.very_busy_expressions import VeryBusyExpressions
from passes.analyses.framework.analysis_manager import USUAL_NAMES
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.points_to_flow import PointsToFlow
from passes.analyses.memory.steensgaard import AliasClasses
from passes.analyses.values.constants import Constants
from passes.analyses.values.domains.congruences import Congruence
from passes.analyses.values.domains.octagons import Octagons
from passes.analyses.values.domains.parity import Parity
from passes.analyses.values.domains.signs import Sign
from passes.analyses.values.domains.value_analysis import ValueAnalysis, analysis_of
from passes.analyses.values.intervals import Intervals
from passes.analyses.values.is_zero import IsZero
from toyc.analyzer.results import Kind
from toyc.analyzer.tables.blocks import BLOCKS
from toyc.analyzer.tables.busy_motion import BUSY_MOTION, BusyPlacement
from toyc.analyzer.tables.chains import CHAINS
from toyc.analyzer.tables.code_motion import CODE_MOTION
from toyc.analyzer.tables.dags import DAGS
from toyc.analyzer.tables.dominators import DOMINATORS
from toyc.analyzer.tables.facts import FACTS
from toyc.analyzer.tables.flow import FLOW
from toyc.analyzer.tables.interference import INTERFERENCE
from toyc.analyzer.tables.loops import LOOPS
from toyc.analyzer.tables.pointers import ALIAS_CLASSES, POINTS_TO
from toyc.analyzer.tables.slices import SLICE
from toyc.analyzer.tables.ssa import SSA
from toyc.support.errors import unknown, usage_error
from toyc.support.files import PathLike
from toyc.support.plugin_files import analyses_of

_OF_BLOCKS: dict[Any, Kind] = {
    BlockFlow: BLOCKS,
    Dominators: DOMINATORS,
    PostDominators: DOMINATORS,
    NaturalLoops: LOOPS,
    SSAForm: SSA,
    Interference: INTERFERENCE,
    CodeMotionSets: CODE_MOTION,
    BusyPlacement: BUSY_MOTION,
    DAGs: DAGS,
}
_OTHERS: dict[Any, Kind] = {
    LabelFlow: FLOW,
    UseDefinition: CHAINS,
    DefinitionUse: CHAINS,
    PointsTo: POINTS_TO,
    AliasClasses: ALIAS_CLASSES,
    Slice: SLICE,
}
OF_BLOCKS = tuple(_OF_BLOCKS)
_BUILT_IN: list[Any] = [
    *(LabelFlow, AvailableExpressions, VeryBusyExpressions, ReachingDefinitions, LiveVariables),
    *(TrulyLive, UseDefinition, DefinitionUse, Slice, IsZero, Constants, Intervals),
    *(analysis_of(Sign), analysis_of(Parity), analysis_of(Congruence), analysis_of(Octagons)),
    *(Uninitialised, PointsToFlow, PointsTo, AliasClasses, *OF_BLOCKS),
]
ANALYSES: dict[str, Any] = {analysis.name: analysis for analysis in _BUILT_IN}


def kind_of(analysis: Any) -> Kind:
    kinds = _OF_BLOCKS | _OTHERS
    return next((kinds[base] for base in analysis.__mro__ if base in kinds), FACTS)


def named(name: str, plugins: Sequence[PathLike] = ()) -> tuple[str, Any]:
    """An analysis and its usual name. `A+B` is the reduced product of two domains."""
    known = ANALYSES | analyses_of(plugins)
    if name not in known and "+" in name.strip("+"):
        parts = dict(named(part.strip(), plugins) for part in name.split("+"))
        for part, analysis in parts.items():
            if not issubclass(analysis, ValueAnalysis):
                raise usage_error(f"`+` combines domains, such as `interval`, and `{part}` is none")
        return "+".join(parts), analysis_of(*(d for part in parts.values() for d in part.domains))
    name = name if name in known else USUAL_NAMES.get(name.lower(), name)
    if name not in known:
        raise usage_error(unknown("analysis", name, known))
    return name, known[name]
