"""Running an analysis, by its name or its class, with any solver, on each function of a program."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.slices import Slice
from passes.analyses.framework.analysis_manager import PRECISIONS, USUAL_NAMES
from passes.analyses.framework.monotone import Analysis
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.steensgaard import AliasClasses
from passes.analyses.values.domains.state_domain import TooLarge
from passes.solvers.iteration import Diverges
from toyc.analyzer.catalogue import ANALYSES, named
from toyc.analyzer.inter_flow import add_flow_across_calls
from toyc.analyzer.interprocedural import in_contexts
from toyc.analyzer.results import AnalysisResult, Solved
from toyc.analyzer.settings import DEFINED, LONGEST_TRACE, Settings, usual_integers
from toyc.analyzer.slicing import by_criterion
from toyc.analyzer.solving import by_function, for_all_pointers, queried
from toyc.analyzer.subjects import as_in_the_book, has_calls
from toyc.analyzer.tables.facts import at_the_end
from toyc.languages.program import Program
from toyc.support.errors import ToycError, usage_error
from toyc.support.files import PathLike
from toyc.support.plugin_files import AnalysisClass, as_plugin, name_of, what_it_did

__all__ = [
    "ANALYSES",
    "LONGEST_TRACE",
    "USUAL_NAMES",
    "AnalysisResult",
    "Solved",
    "analyze",
    "queried",
]


def analyze(
    program: Program,
    name: str | AnalysisClass,
    *,
    solver: str = "scc",
    query: Sequence[str] = (),
    seed: int = 0,
    alias: str = PRECISIONS[-1],
    plugins: Sequence[PathLike | AnalysisClass] = (),
    working: bool = False,
    context: str | None = None,
    integers: str | None = None,
    widening_delay: int = 0,
    thresholds: bool = False,
    defined: str = DEFINED[0],
    by: str | None = None,
    bits: bool = False,
    rounds: bool = False,
    mop: bool = False,
    all_branches: bool = False,
    pruned: bool = False,
    registers: int | None = None,
    narrowing: bool = True,
    of: str | None = None,
) -> AnalysisResult:
    """Solve an analysis. With `working`, its equations and the solver's steps are kept too.

    In place of its name, you can give the class of an analysis or a domain.
    The other arguments are the options of `toyc analyze`.
    """
    if integers is None:
        integers = usual_integers(program)
    given = locals()
    settings = Settings(*(given[option] for option in Settings._fields))
    own = [as_plugin(plugin) for plugin in plugins]
    if not isinstance(name, str):
        own.append(as_plugin(name))
        name = name_of(name)
    name, analysis = named(name, own)
    settings.validate(name, analysis)
    program = program.alone()
    module = as_in_the_book(program)
    result = AnalysisResult(name, solver, {}, dialect=program.dialect, module=module)
    is_by_label = by in (None, "label")
    spans_calls = is_by_label and has_calls(program, module)
    with blaming(name, own):
        _approach(analysis, context, spans_calls)(result, module, program, analysis, settings)
        for solved in result.solved.values():
            solved.as_bits = bits
            solved.nodes = solved.flow.function.graph_nodes if is_by_label else ()
        _add_extras(result, analysis, settings, spans_calls)
        if own:
            result.to_json()  # A user's `show` may fail too.
    return result


def _approach(analysis: Any, context: str | None, spans_calls: bool) -> Callable[..., None]:
    if context is not None:
        return in_contexts
    if analysis in (PointsTo, AliasClasses) and spans_calls:
        return for_all_pointers
    return by_criterion if analysis is Slice else by_function


def _add_extras(
    result: AnalysisResult, analysis: Any, settings: Settings, spans_calls: bool
) -> None:
    if analysis is LabelFlow:
        add_flow_across_calls(result, spans_calls)
    if issubclass(analysis, Analysis) and analysis.unlisted:
        result.extras["integers"] = settings.integers
    ends = {name: at_the_end(solved) for name, solved in result.solved.items()}
    if ends := {name: facts for name, facts in ends.items() if facts is not None}:
        result.extras["end"] = ends


@contextmanager
def blaming(name: str, plugins: Sequence[PathLike]) -> Iterator[None]:
    try:
        yield
    except Diverges as error:
        raise usage_error(
            f"the analysis `{name}` does not converge: {error}, which is the limit; "
            "if its lattice has infinite ascending chains, give it a `widen` method"
        ) from None
    except TooLarge as error:
        raise usage_error(f"the program is past the limit of `{name}`: {error}") from None
    except Exception as error:
        if isinstance(error, ToycError | MemoryError) or not plugins:
            raise
        raise usage_error(f"the analysis `{name}` {what_it_did(error, plugins)}") from error
