"""Everything that the page can ask about one optimisation. The report holds the answers. The live
page asks for one after another, and none of them waits for work that it does not need.

So each result is computed when it is first asked for, and then kept. A table of the source needs no
pass, and the optimised text does not wait for its proof.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count

from passes.analyses.flow_graph import CFG
from passes.analyses.framework.monotone import Analysis
from passes.driver.levels import one_round
from passes.ir.functions import Function, Module
from passes.ir.instructions import Exit, Instr, Jump, Return
from passes.solvers.strategies import SOLVERS
from passes.transforms.framework import Log
from toyc.analyzer import ANALYSES, AnalysisResult, analyze
from toyc.analyzer.against_runs.table_check import check_table
from toyc.analyzer.against_runs.trace import states
from toyc.analyzer.catalogue import OF_BLOCKS
from toyc.analyzer.comparing import COMPARED
from toyc.analyzer.settings import WRAPPING, usual_integers
from toyc.analyzer.subjects import has_calls, written_in
from toyc.checker.verdict import QUICK_RUNS
from toyc.checker.workload import Workload
from toyc.execution.arguments import Arguments, Inputs, as_words, bind, parameters
from toyc.execution.engines import best_engine
from toyc.execution.outcome import Outcome
from toyc.languages.program import Program
from toyc.optimizer.judging import Tests, finished_proof, prover_for
from toyc.optimizer.optimization import Optimization, add_verdict, run_pipeline
from toyc.optimizer.pipelines import Pipeline, Progress
from toyc.page.report.facts import MAX_LABELS, analysis_view, picture_view, points_to_graph
from toyc.page.report.result import (
    proof_view,
    run_view,
    stop_in_words,
    texts_view,
    verdict_view,
)
from toyc.page.report.timeline import Timeline
from toyc.page.report.wording import without_options
from toyc.prover.steps import StepProver
from toyc.support.errors import ToycError, first_few, first_line, plural, usage_error
from toyc.support.formats.tables import shortened
from toyc.support.limits import Limits
from toyc.support.plugin_files import analyses_of, summary_of
from toyc.views.drawing import Json

#: In instructions: a larger program gets no execution counts and no analyses.
LARGEST_DETAILED = 4000
#: Each stage is run once for its counts.
COUNTING_FUEL = 30_000_000
MAX_TRACED, MAX_WARNINGS = 200, 10
#: The one option that the page offers for an analysis. For the others it is `by`.
_OPTIONS = {"ssa": "pruned", "interference": "registers"}


class Story:
    def __init__(
        self,
        program: Program,
        pipeline: Pipeline,
        args: Callable[[], Arguments | None],
        limits: Limits,
        prove: bool | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`args` gives the arguments of a run, or raises the error in them."""
        self.program, self.pipeline = program, pipeline
        self._args, self._limits, self._prove, self._progress = args, limits, prove, progress
        self.is_detailed = sum(function.size for function in program.module) <= LARGEST_DETAILED
        self._analysed: dict[tuple[object, ...], AnalysisResult] = {}
        self._known = known = ANALYSES | analyses_of(pipeline.plugins)
        #: By name, what each is.
        self.analyses = {
            name: summary_of(kind)
            for name, kind in known.items()
            if issubclass(kind, (Analysis, *OF_BLOCKS)) and name not in ("ud", "du")
        }

    def overview(self) -> Json:
        """What needs only the source."""
        analyses = self.analyses if self.is_detailed else {}
        steps = one_round(replace(self.pipeline, omit=None).steps(None))
        warnings = warnings_of(self.program)
        if self.fault_in_arguments:
            warnings.append(
                f"Nothing is run or counted on your arguments: {self.fault_in_arguments}"
            )
        return self._choices(self.program.module) | {
            "warnings": warnings,
            "analyses": [_in_a_menu(*pair) for pair in analyses.items()],
            "options": {
                name: _OPTIONS.get(name, "" if issubclass(self._known[name], OF_BLOCKS) else "by")
                for name in analyses
            },
            "integers": {
                name: usual_integers(self.program)
                for name in analyses
                if getattr(self._known[name], "unlisted", "")
            },
            "solvers": [_in_a_menu(name, summary_of(run)) for name, run in SOLVERS.items()],
            "steps": [step.name for step in steps],
        }

    def _choices(self, module: Module) -> Json:
        names = [function.name for function in written_in(self.program, module)]
        return {
            "functions": sorted(names, key=lambda name: name != "main"),
            "contexts": list(COMPARED) if has_calls(self.program, module) else [],
        }

    def _through_the_passes(self, prove: bool | None) -> tuple[Optimization, StepProver]:
        log = Log(self.is_detailed)
        program = self.program.with_traps(self.pipeline.traps)
        prover = prover_for(program, prove, log)
        return run_pipeline(program, self.pipeline, log, prover, None, self._progress), prover

    @cached_property
    def _proved(self) -> tuple[Optimization, StepProver]:
        return self._through_the_passes(self._prove)

    @cached_property
    def _unproved(self) -> tuple[Optimization, StepProver]:
        return self._through_the_passes(False)

    @property
    def optimised(self) -> Optimization:
        """It waits for the proof only if that may leave passes out."""
        return (self._proved if self._prove or "_proved" in vars(self) else self._unproved)[0]

    def proof(self) -> Json:
        result, prover = self._proved
        return proof_view(finished_proof(result.original, result.program, prover))

    def checked(self, with_the_proof: bool = True) -> Optimization:
        result, prover = self._proved if with_the_proof else self._unproved
        if result.verdict is None:
            has_own = self.program.default_args or self.program.default_input
            given = bind(self.program, self.args) if self.args or has_own else None
            add_verdict(result, self.pipeline, prover, Tests(given, QUICK_RUNS, self._limits))
        return result

    def outcome(self, with_the_proof: bool = True) -> Json:
        result = self.checked(with_the_proof)
        assert result.verdict
        return texts_view(result) | {"verdict": verdict_view(result.verdict)}

    @cached_property
    def fault_in_arguments(self) -> str:
        """Why they do not fit the program, if they do not. That stops only the runs."""
        try:
            if args := self._args():
                bind(self.program, args)
        except ToycError as error:
            return without_options(first_line(error))
        return ""

    @property
    def args(self) -> Arguments | None:
        return None if self.fault_in_arguments else self._args() or None

    @cached_property
    def _workload(self) -> Workload:
        if self.fault_in_arguments:
            raise usage_error(self.fault_in_arguments)
        return Workload(self.program, self.args, self._limits)

    def _words(self, inputs: Inputs) -> str:
        words = as_words(inputs, parameters(self.program))
        return shortened(" ".join(first_few(words, 12)), 200)

    def run(self) -> Json:
        """What both programs print."""
        workload, versions = self._workload, (self.program, self.optimised.program)
        before, after = (workload.run(version, [workload.busiest])[0] for version in versions)
        on = {"on": self._words(workload.busiest), "isGiven": workload.is_given}
        runs = {"before": run_view(before), "after": run_view(after)}
        return on | runs | {"scores": self.scores(), "stopped": self._stopped(before, after)}

    def _stopped(self, before: Outcome, after: Outcome) -> str | None:
        """One sentence, if either run has reached a limit."""
        cut = [run for run in (before, after) if run.status == "limit"]
        if not cut:
            return None
        when = stop_in_words(cut[0], best_engine().affordable(self._limits).fuel)
        if len(cut) == 2:
            return f"The run was stopped {when}, and it may never end."
        whose = "the source" if cut[0] is before else "the optimised program"
        return f"The run of {whose} was stopped {when}, but that of the other program ended."

    def scores(self, *others: Program) -> Json:
        """The operations of the source, the result and any other version, all on the same inputs.
        None stands for one that reaches a limit."""
        workload, counts = self._workload, list[int | None]()
        for version in (self.program, self.optimised.program, *others):
            runs = workload.run(version)
            is_counted = runs and all(run.status != "limit" for run in runs)
            counts.append(sum(run.operations for run in runs) if is_counted else None)
        words = self._words(workload.busiest)
        own = f"on {words}" if words else "in its only run"
        made_up = f"over {plural(len(workload.inputs), 'made-up input')}"
        return {"operations": counts, "on": own if workload.is_given else made_up}

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.program, self.pipeline)

    @cached_property
    def _counted_on(self) -> str | None:
        if not self.is_detailed or "main" not in self.program.runnable().module.functions:
            return None
        if self.fault_in_arguments:
            return None
        verdict = self.optimised.verdict
        inputs = verdict.mismatch.inputs if verdict and verdict.mismatch else self._workload.busiest
        self.timeline.count(inputs, self._counting_limits)
        return self._words(inputs)

    @property
    def _counting_limits(self) -> Limits:
        fuel = min(self._limits.fuel, COUNTING_FUEL)
        return best_engine().affordable(self._limits._replace(fuel=fuel))

    def _uncounted(self) -> str | None:
        """One sentence, if a stage has no counts because its run was stopped."""
        stopped = [stage.stopped for stage in self.timeline.stages if stage.stopped]
        if not stopped:
            return None
        when = stop_in_words(stopped[0], self._counting_limits.fuel)
        if len(stopped) == len(self.timeline.stages):
            return f"There are no counts: the run was stopped {when}, and it may never end."
        return f"Some stages have no counts, as their runs were stopped {when}."

    def stages(self, is_counted: bool = True) -> Json:
        """The passes that changed something, and what there is to choose from after each."""
        words = self._counted_on if is_counted else None
        stages = [
            {"name": stage.name, "operations": stage.operations}
            | self._choices(self._at_stage(number).module)
            for number, stage in enumerate(self.timeline.stages)
        ]
        has_counts = any(stage.operations is not None for stage in self.timeline.stages)
        return {
            "countedOn": words,
            "isCounted": words is not None and has_counts,
            "stopped": self._uncounted() if is_counted else None,
            "stages": stages,
        }

    def _at_stage(self, stage: int) -> Program:
        """The passes get C in a form of their own, so there it is what the writer makes of that."""
        if not stage:
            return self.program
        program = self.program.to_optimise().with_module(self.timeline.stages[stage].module)
        return program.rewritten() if program.is_c else program

    def step(self, number: int) -> Json:
        self.stages()
        return self.timeline.entry(number)

    def analysis(
        self,
        stage: int,
        function: str,
        name: str,
        context: str,
        solvers: Sequence[str] = tuple(SOLVERS),
        saves: bool = True,
        options: Json | None = None,
    ) -> Json:
        result = self.solved(stage, name, context, options)
        if isinstance(result.solved[function].analysis, OF_BLOCKS):
            return picture_view(result, function, saves)
        return analysis_view(result, function, solvers, saves)

    def trace(self, function: str, name: str, context: str, options: Json) -> Json:
        """A run of the source to stand beside a table, and what runs say of that table."""
        program, inputs = self.program.runnable(), self._workload.busiest
        found, is_whole = states(program, inputs, self._limits)
        own = [state for state in found if state.function == function]
        names = list({x: None for state in own[:MAX_TRACED] for x in state.values})
        rows = [[s.label, *(s.values.get(x, "") for x in names)] for s in own[:MAX_TRACED]]
        notes = []
        if not is_whole or len(own) > len(rows):
            notes.append(f"Showing its first {len(rows)} labels.")
        with suppress(ToycError):
            plugins = self.pipeline.plugins
            table = self.solved(0, name, context, {"integers": options.get("integers")})
            notes += check_table(table, program, plugins=plugins).lines()
        title = f"A run on {self._words(inputs) or 'no input'}, at the entry of each label"
        return {
            "title": title,
            "columns": ["label", *names],
            "rows": rows,
            "note": without_options("\n".join(notes)),
        }

    def chains(self, stage: int, function: str) -> Json:
        """What is shown beside any analysis."""
        ud, du, points_to = (self.solved(stage, name, "") for name in ("ud", "du", "points-to"))
        labels = list(ud.solved[function].flow.blocks)[:MAX_LABELS]
        return {
            "ud": {label: ud.functions[function][label] for label in labels},
            "du": {label: du.functions[function][label] for label in labels},
            "pointsTo": points_to_graph(points_to.solved[function]),
        }

    def solved(
        self, stage: int, name: str, context: str, options: Json | None = None
    ) -> AnalysisResult:
        """Of the `options`, those count that this analysis takes."""
        is_of_blocks = issubclass(self._known[name], OF_BLOCKS)
        context = "" if is_of_blocks else context
        takes = _OPTIONS.get(name, "by")
        # The passes count on wrapping, so that is how their results are usually analysed.
        integers = (options or {}).get("integers") or (WRAPPING if stage else None)
        options = {k: v for k, v in (options or {}).items() if k == takes and not context}
        options["integers"] = integers
        if (key := (stage, name, context, *options.values())) not in self._analysed:
            program = self._at_stage(stage)
            if stage and not program.is_c:
                # Only a reader gives calls and returns the labels that contexts need.
                is_reread = context or (name == "points-to" and len(program.module.functions) > 1)
                program = (
                    program.rewritten()
                    if is_reread
                    else program.with_module(_relabelled(program.module))
                )
            self._analysed[key] = analyze(
                program,
                name,
                alias=self.pipeline.alias,
                plugins=self.pipeline.plugins,
                working=any(map(_has_few_labels, program.module)),
                context=context or None,
                **options,
            )
        return self._analysed[key]


def warnings_of(program: Program) -> list[str]:
    shown = [without_options(text.partition("\n")[0]) for text in program.warnings[:MAX_WARNINGS]]
    more = len(program.warnings) - len(shown)
    return [*shown, f"… and {more:,} more"] if more else shown


def _in_a_menu(name: str, summary: str) -> list[str]:
    return [name, f"{name}: {re.split('[:,;.]', summary)[0]}" if summary else name]


def _has_few_labels(function: Function) -> bool:
    """Only then are its equations shown."""
    return len({instr.label for instr in function.instructions()} - {""}) <= MAX_LABELS


def _relabelled(module: Module) -> Module:
    """After a pass, several instructions may have one label, and some have none."""
    module = module.copy()
    labels = map(str, count(1))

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
        function.captions, function.graph_nodes = {}, ()
        function.map(relabelled)
    return module
