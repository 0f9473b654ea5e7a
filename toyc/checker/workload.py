"""One set of inputs on which to compare the cost of several versions of a program."""

from __future__ import annotations

from collections.abc import Sequence

from toyc.checker.seeded_inputs import InputSource
from toyc.execution import stream
from toyc.execution.arguments import Arguments, Inputs, bind, fitted, parameters
from toyc.execution.engines import best_engine, prepared
from toyc.execution.outcome import Outcome
from toyc.languages.program import Program
from toyc.support.limits import Limits

#: For a program that states no input: how many are made up, and the fuel for each.
SAMPLES, SAMPLE_FUEL = 20, 10**6


class Workload:
    """The given input, or the program's own, or else seeded small ones. It depends on the source
    alone, and keeps only the inputs on which that reaches no limit."""

    def __init__(self, source: Program, args: Arguments | None, limits: Limits) -> None:
        limits = best_engine().affordable(limits)
        self._source, self._limits = source, limits
        params = (*parameters(source), *stream.places_for(source.module))
        self.is_given = bool(args or source.default_args or source.default_input or not params)
        if self.is_given:
            candidates = [bind(source, args)]
        else:
            made_up = InputSource(params, [source.module])
            candidates = [fitted(made_up.small(), source) for _ in range(SAMPLES)]
            limits = limits._replace(fuel=min(limits.fuel // SAMPLES, SAMPLE_FUEL))
        tried = list(zip(candidates, self._run(source, candidates, limits)))
        runs = [pair for pair in tried if pair[1].status != "limit"]
        # Where a trap comes says little about an optimisation, so runs that finish are preferred.
        runs = [pair for pair in runs if pair[1].status == "ok"] or runs
        self.inputs = [pair[0] for pair in runs]
        self.outcomes = [pair[1] for pair in runs]
        #: The one that shows most of the program at work.
        self.busiest = max(runs or tried[:1], key=lambda pair: pair[1].operations)[0]

    def run(self, version: Program, inputs: Sequence[Inputs] | None = None) -> list[Outcome]:
        return self._run(version, self.inputs if inputs is None else inputs, self._limits)

    def _run(self, version: Program, inputs: Sequence[Inputs], limits: Limits) -> list[Outcome]:
        version = version.runnable(like=self._source)
        with prepared(version.module) as engine:
            return [engine.run(_for(version, given, self._source), limits) for given in inputs]


def _for(version: Program, inputs: Inputs, source: Program) -> Inputs:
    """While names its inputs, and one that only the version has is 0. Others go by position."""
    names = [param.name for param in parameters(version)]
    if source.is_bril or (source.is_positional and version.is_positional):
        values = [inputs[param.name] for param in parameters(source)]
        return inputs | dict(zip(names, values))
    return dict.fromkeys(names, 0) | inputs
