"""The reducer: shrink a program for as long as a pipeline stays wrong about it in the same way."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from itertools import islice

from passes.ir.cost import static_size
from passes.ir.verifier import BrokenIR, verify
from passes.manager import TransformFailed
from toyc.bench.expectations import commented, stating
from toyc.bench.faults import Fault, find_fault
from toyc.bench.shrinking import Edit, edited, edits
from toyc.checking.testing.inputs import InputSource
from toyc.checking.verdict import THOROUGH_RUNS
from toyc.errors import ToycError
from toyc.execution.arguments import Arguments, as_words
from toyc.limits import BRIEF_LIMITS, CHECK_LIMITS
from toyc.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.program import Program

#: Inputs tried on each candidate, besides the one that failed last.
RUNS = 25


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


def reduce(
    program: Program,
    pipeline: PipelineLike = "O2",
    args: Arguments | None = None,
    *,
    seconds: float = 120,
) -> Finding | None:
    """None if the pipeline neither crashes on the program nor changes its behaviour."""
    pipeline = as_pipeline(pipeline)
    fault = find_fault(program, pipeline, args, THOROUGH_RUNS, CHECK_LIMITS)
    return fault and Reduction(program, pipeline, fault).run(seconds)


def _size(program: Program) -> tuple[int, ...]:
    instrs = [i for function in program.module for i in function.instructions() if i.label]
    return len(instrs), static_size(program.module), len(program.source.text)


class Reduction:
    def __init__(self, program: Program, pipeline: Pipeline, fault: Fault) -> None:
        self.program = replace(program, default_args=None)
        self.pipeline, self.fault = pipeline, fault
        steps = fault.mismatch.before.instructions if fault.mismatch else 0
        is_long = fault.mismatch and fault.mismatch.before.status != "limit" and steps > 10_000
        self._limits = CHECK_LIMITS._replace(fuel=10 * steps) if is_long else BRIEF_LIMITS
        self._tried: set[str] = set()

    def run(self, seconds: float, seed: int | None = None) -> Finding:
        deadline = time.monotonic() + seconds
        self._shorten_pipeline()
        progress = True
        while progress:
            # After a success the list of edits is made anew, and taken up at the same place.
            progress, position = False, 0
            while time.monotonic() < deadline:
                for edit in islice(edits(self.program.module), position, None):
                    if time.monotonic() > deadline or self._improves(edit):
                        progress = True
                        break
                    position += 1
                else:
                    break
        return self.finding(seed)

    def _shorten_pipeline(self) -> None:
        for position in reversed(range(len(self.pipeline.names))):
            names = self.pipeline.names
            shorter = replace(self.pipeline, passes=names[:position] + names[position + 1 :])
            if len(names) > 1 and self._still_fails(self.program, shorter):
                self.pipeline = shorter

    def _improves(self, edit: Edit) -> bool:
        try:
            verify(module := edited(self.program.module, edit))
            text = self.program.with_module(module).write()
            if text in self._tried:
                return False
            self._tried.add(text)
            candidate = self.program.rewritten(text)
        except (ToycError, BrokenIR, TransformFailed):
            return False
        is_smaller = _size(candidate) < _size(self.program)
        return is_smaller and self._still_fails(candidate, self.pipeline)

    def _still_fails(self, program: Program, pipeline: Pipeline) -> bool:
        mismatch = self.fault.mismatch
        args = as_words(mismatch.inputs, program.module.main.params) if mismatch else None
        fault = find_fault(program, pipeline, args, RUNS, self._limits)
        if fault is None or fault.kind != self.fault.kind:
            return False
        self.program, self.fault = program, fault
        return True

    def finding(self, seed: int | None = None) -> Finding:
        program, fault, mismatch = self.program, self.fault, self.fault.mismatch
        description = " ".join(fault.description.split())
        culprit = " ".join(fault.culprit.split())
        comments = [f"The pass {culprit} {'went wrong: ' * bool(mismatch)}{description}."]
        comments += [f"Found by `toyc fuzz` with seed {seed}."] * (seed is not None)
        comments.append(f"PIPELINE: {','.join(self.pipeline.names)}")
        params = program.module.main.params
        inputs = mismatch.inputs if mismatch else InputSource(params, []).small()
        args = as_words(inputs, params, named=program.language == "while")
        comments += stating(args, mismatch.before if mismatch else None, None)
        language = program.language.replace("json", "bril")
        body = str(program) if language == program.language else program.write(language)
        text = commented(comments, body, language)
        return Finding(text, language, fault.culprit, description, _size(program)[0], seed)
