"""Everything that the page can ask about one optimisation. The report holds the answers, and the
server computes them as they are asked for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import count

from passes.analyses.framework.monotone import Analysis
from passes.analyses.loops.cfg import CFG
from passes.fixpoint.solvers import SOLVERS
from passes.ir.instructions import Exit, Instr, Jump, Return
from passes.ir.program import Function, Module
from toyc.analysis import ANALYSES, AnalysisResult, analyze
from toyc.analysis.block_answers import OF_BLOCKS
from toyc.analysis.comparing import COMPARED
from toyc.analysis.subjects import has_calls, written_in
from toyc.execution.arguments import Arguments, Inputs, as_words
from toyc.limits import Limits
from toyc.optimizer import Optimization, optimize
from toyc.pipelines import Pipeline, Progress
from toyc.plugin_files import analyses_of
from toyc.program import Program
from toyc.views.report.drawing import Json
from toyc.views.report.facts import MAX_LABELS, analysis_view, picture_view, points_to_graph
from toyc.views.report.outcome import outcome_view
from toyc.views.report.timeline import Timeline

#: In instructions: a larger program gets no execution counts and no analyses.
LARGEST_DETAILED = 4000
#: Each stage is run once for its counts.
COUNTING_FUEL = 30_000_000


class Story:
    def __init__(
        self,
        program: Program,
        pipeline: Pipeline,
        args: Arguments,
        limits: Limits,
        prove: bool | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.program, self.pipeline = program, pipeline
        self._args, self._limits, self._prove, self._progress = args, limits, prove, progress
        self.is_detailed = sum(function.size for function in program.module) <= LARGEST_DETAILED
        self._analysed: dict[tuple[int, str, str], AnalysisResult] = {}
        known = ANALYSES | analyses_of(pipeline.plugins)
        self.analyses = sorted(
            n
            for n, kind in known.items()
            if issubclass(kind, (Analysis, *OF_BLOCKS)) and n not in ("ud", "du")
        )

    @cached_property
    def result(self) -> Optimization:
        return optimize(
            self.program,
            self.pipeline,
            self._args,
            limits=self._limits,
            progress=self._progress,
            prove=self._prove,
            explain=self.is_detailed,
        )

    def outcome(self) -> Json:
        return outcome_view(self.result)

    @cached_property
    def _inputs(self) -> Inputs | None:
        verdict = self.result.verdict
        assert verdict
        inputs = verdict.mismatch.inputs if verdict.mismatch else verdict.sample
        return inputs if self.is_detailed else None

    @cached_property
    def timeline(self) -> Timeline:
        counting = self._limits._replace(fuel=min(self._limits.fuel, COUNTING_FUEL))
        return Timeline(self.program, self.pipeline, self._inputs, counting)

    def stages(self) -> Json:
        """The passes that changed something, and what there is to choose from after each."""
        words = (
            None
            if self._inputs is None
            else as_words(self._inputs, self.program.runnable().module.main.params)
        )
        return {
            "countedOn": words and " ".join([*words[:12], *["…"] * (len(words) > 12)]),
            "isCounted": words is not None,
            "analyses": self.analyses if self.is_detailed else [],
            "stages": [
                {
                    "name": stage.name,
                    "operations": stage.operations,
                    "functions": sorted(
                        (f.name for f in written_in(self.program, stage.module)),
                        key=lambda name: name != "main",
                    ),
                    "contexts": list(COMPARED) if has_calls(self.program, stage.module) else [],
                }
                for stage in self.timeline.stages
            ],
        }

    def analysis(
        self,
        stage: int,
        function: str,
        name: str,
        context: str,
        solvers: Sequence[str] = tuple(SOLVERS),
        saves: bool = True,
    ) -> Json:
        is_of_blocks = isinstance(
            self._solved(stage, name, "").solved[function].analysis, OF_BLOCKS
        )
        if is_of_blocks:
            return picture_view(self._solved(stage, name, ""), function, saves)
        return analysis_view(self._solved(stage, name, context), function, solvers, saves)

    def chains(self, stage: int, function: str) -> Json:
        """What is shown beside any analysis."""
        ud, du, points_to = (self._solved(stage, name, "") for name in ("ud", "du", "points-to"))
        labels = list(ud.solved[function].flow.blocks)[:MAX_LABELS]
        return {
            "ud": {label: ud.functions[function][label] for label in labels},
            "du": {label: du.functions[function][label] for label in labels},
            "pointsTo": points_to_graph(points_to.solved[function]),
        }

    def _solved(self, stage: int, name: str, context: str) -> AnalysisResult:
        if (stage, name, context) not in self._analysed:
            program = self.program
            if stage:
                program = program.with_module(self.timeline.stages[stage].module)
                # Only a reader gives calls and returns the labels that contexts need.
                is_reread = context or (name == "points-to" and len(program.module.functions) > 1)
                program = (
                    program.rewritten()
                    if is_reread
                    else program.with_module(_relabelled(program.module))
                )
            self._analysed[stage, name, context] = analyze(
                program,
                name,
                alias=self.pipeline.alias,
                plugins=self.pipeline.plugins,
                working=any(map(_has_few_labels, program.module)),
                context=context or None,
            )
        return self._analysed[stage, name, context]


def _has_few_labels(function: Function) -> bool:
    """Only then are its equations shown."""
    return len({instr.label for instr in function.instructions()} - {""}) <= MAX_LABELS


def _relabelled(module: Module) -> Module:
    """After a pass, several instructions may have one label, and some have none."""
    module, labels = module.copy(), map(str, count(1))

    def relabelled(instr: Instr) -> Instr:
        is_silent = isinstance(instr, Exit | Return) and not instr.operands
        is_silent |= isinstance(instr, Jump) and instr not in needed
        twin = instr.clone()
        twin.origin = instr.origin._replace(label="" if is_silent else next(labels))
        return twin

    for function in module:
        # A loop of nothing but jumps needs a label too.
        flow = CFG(function)
        needed = {
            function.blocks[n].terminator for n in flow.cycle_heads if not function.blocks[n].body
        }
        function.blocks = {name: function.blocks[name] for name in flow.order}
        function.captions = {}
        function.map(relabelled)
    return module
