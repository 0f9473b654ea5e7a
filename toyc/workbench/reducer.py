"""The reducer: shrink a program for as long as a pipeline stays wrong about it in the same way.

`shrinking` offers smaller versions of the program. The first that still shows the fault is kept,
and this repeats until none does or the time is up.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

from passes.driver.manager import TransformFailed
from passes.ir.cost import static_size
from passes.ir.verifier import BrokenIR, verify
from toyc.checker.seeded_inputs import InputSource
from toyc.checker.verdict import THOROUGH_RUNS
from toyc.execution import stream
from toyc.execution.arguments import Arguments, Inputs, as_words, parameters
from toyc.execution.engines import prepared
from toyc.execution.outcome import Outcome, Stop
from toyc.languages.program import Program
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.errors import ToycError
from toyc.support.limits import BRIEF_LIMITS, CHECK_LIMITS
from toyc.workbench.expectations import commented, stating
from toyc.workbench.faults import Fault, examine
from toyc.workbench.shrinking import Edit, edited, edits

#: Inputs tried on each candidate, besides the one that failed last.
RUNS = 25
#: In seconds. While a program is reduced, a plugin that takes so long is taken to hang.
SHORT_TIMEOUT = 0.2


@dataclass(frozen=True)
class Finding:
    """A program that a pipeline gets wrong. `text` is a regression test for `toyc test`."""

    text: str
    language: str
    #: The first pass at fault.
    culprit: str
    description: str
    statements: int
    #: What the fuzzer made the program from.
    seed: int | None = None
    #: Did the time run out before it was as small as the reducer can make it?
    timed_out: bool = False


def reduce(
    program: Program,
    pipeline: PipelineLike = "O2",
    args: Arguments | None = None,
    *,
    seconds: float = 120,
    unproved: bool = False,
) -> Finding | None:
    """None if the pipeline neither crashes on the program nor changes its behaviour.

    With `unproved`, a step of our own passes that cannot be proved is reduced too.
    """
    pipeline = as_pipeline(pipeline)
    program = program.runnable()
    parameters(program)
    fault = examine(
        program, pipeline, args, THOROUGH_RUNS, CHECK_LIMITS, proves=True, wants_gaps=unproved
    ).fault
    return fault and Reduction(program, pipeline, fault).run(seconds)


def size_of(program: Program) -> tuple[int, ...]:
    instrs = [i for i in program.module.instructions() if i.label]
    return len(instrs), static_size(program.module), len(program.source.text)


class Shrinking:
    """Takes each edit that makes the program smaller, if the result `still_fails`."""

    def __init__(self, program: Program, still_fails: Callable[[Program], bool]) -> None:
        self.program, self._still_fails = program, still_fails
        self._tried: set[str] = set()
        self.timed_out = False

    def run(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._sweep(deadline):
            pass

    def _sweep(self, deadline: float) -> bool:
        """Try each edit once. Did one help?"""
        progress, position = False, 0
        while True:
            # After a success the list of edits is made anew, and taken up at the same place.
            for edit in islice(edits(self.program.to_optimise().module), position, None):
                if time.monotonic() > deadline:
                    self.timed_out = True
                    return False
                if self._improves(edit):
                    progress = True
                    break
                position += 1
            else:
                return progress

    def _improves(self, edit: Edit) -> bool:
        try:
            program = self.program.to_optimise()
            verify(module := edited(program.module, edit))
            text = program.with_module(module).write()
            if text in self._tried:
                return False
            self._tried.add(text)
            candidate = self.program.rewritten(text)
        except (ToycError, BrokenIR, TransformFailed, ValueError):  # The writer raises the last.
            return False
        if size_of(candidate) < size_of(self.program) and self._still_fails(candidate):
            self.program = candidate
        return self.program is candidate


class Reduction:
    def __init__(self, program: Program, pipeline: Pipeline, fault: Fault) -> None:
        self.program = replace(program, default_args=None, default_input=None)
        self.pipeline, self.fault = pipeline, fault
        steps = fault.mismatch.before.instructions if fault.mismatch else 0
        is_long = fault.mismatch and fault.mismatch.before.status != "limit" and steps > 10_000
        self._limits = CHECK_LIMITS._replace(fuel=10 * steps) if is_long else BRIEF_LIMITS
        self._timed_out = False
        #: Does the source finish on the input that shows the fault? Then so must what is left.
        self._finishes = self._outcome(program).status == "ok"

    def run(self, seconds: float, seed: int | None = None) -> Finding:
        if self.fault.is_a_hang and not self.pipeline.external:
            self._reduce_a_hang(seconds)
        else:
            self._reduce(seconds)
        return self.finding(seed)

    def _reduce_a_hang(self, seconds: float) -> None:
        """Each step forward has to wait for the timeout. So only the last waits for all of it."""
        program, pipeline, fault = self.program, self.pipeline, self.fault
        self.pipeline = replace(pipeline, timeout=min(pipeline.timeout, SHORT_TIMEOUT))
        self._reduce(seconds)
        self.pipeline = replace(self.pipeline, timeout=pipeline.timeout)
        if not self._still_fails(self.program, self.pipeline):
            self.program, self.pipeline, self.fault = program, pipeline, fault

    def _reduce(self, seconds: float) -> None:
        self._shorten_pipeline()
        shrinking = Shrinking(
            self.program, lambda p: self._is_worth_trying(p) and self._still_fails(p, self.pipeline)
        )
        shrinking.run(seconds)
        self._timed_out = shrinking.timed_out

    def _inputs(self, program: Program) -> Inputs:
        params = program.module.main.params
        known = self.fault.mismatch.inputs if self.fault.mismatch else {}
        usual = InputSource(params, [program.module]).small()
        inputs = {param.name: known.get(param.name, usual[param.name]) for param in params}
        return inputs | stream.as_inputs(stream.stream_in(known))

    def _outcome(self, program: Program) -> Outcome:
        with prepared(program.module) as compiled:
            return compiled.run(self._inputs(program), self._limits)

    def _is_worth_trying(self, program: Program) -> bool:
        """A run costs much less than the pipeline, above all an external one."""
        outcome = self._outcome(program)
        if outcome.stop is Stop.UNASSIGNED:
            return False
        return outcome.status == "ok" or not self._finishes

    def _shorten_pipeline(self) -> None:
        for position in reversed(range(len(self.pipeline.names))):
            names = self.pipeline.names
            shorter = replace(self.pipeline, passes=names[:position] + names[position + 1 :])
            if len(names) > 1 and self._still_fails(self.program, shorter):
                self.pipeline = shorter

    def _still_fails(self, program: Program, pipeline: Pipeline) -> bool:
        mismatch = self.fault.mismatch
        args = as_words(mismatch.inputs, program.module.main.params) if mismatch else None
        wants_gaps = self.fault.needs_the_prover
        fault = examine(program, pipeline, args, RUNS, self._limits, wants_gaps=wants_gaps).fault
        if fault is None or fault.kind != self.fault.kind:
            return False
        if self._finishes and fault.mismatch and fault.mismatch.before.status != "ok":
            return False
        self.program, self.fault = program, fault
        return True

    def finding(self, seed: int | None = None) -> Finding:
        program, fault, mismatch = self.program, self.fault, self.fault.mismatch
        description = " ".join(fault.description.split())
        culprit = " ".join(fault.culprit.split())
        verb = "went wrong: " if mismatch else ""
        comments = [f"The pass {culprit} {verb}{description}."]
        if seed is not None:
            comments.append(f"Found by `toyc fuzz` with seed {seed}.")
        if self.pipeline.traps == "undefined":
            comments.append("It is a test for `--traps undefined`.")
        if self._timed_out:
            comments.append("The time for reducing ran out; `toyc reduce` may shrink it further.")
        comments.append(f"PIPELINE: {','.join(self.pipeline.names)}")
        params = program.module.main.params
        args = as_words(self._inputs(program), params, named=not program.is_bril)
        comments += stating(args, mismatch.before if mismatch else None, None)
        language = program.language.replace("json", "bril")
        body = str(program) if language == program.language else program.write(language)
        text = commented(comments, body, language)
        size = size_of(program)[0]
        return Finding(text, language, fault.culprit, description, size, seed, self._timed_out)
