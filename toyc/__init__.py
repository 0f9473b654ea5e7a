"""toyc: an optimiser for While and Bril that shows its reasoning and checks its own work.

The names in `__all__` here and in `toyc.plugin` are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import toyc.support.display as display
from toyc.support.middle_end import import_passes

import_passes()
display.load_views = lambda: import_module("toyc.views.notebook")

if TYPE_CHECKING:
    from toyc.analyzer import AnalysisResult, analyze
    from toyc.checker.two_programs import check
    from toyc.checker.verdict import Verdict
    from toyc.execution.engines import run
    from toyc.execution.outcome import Outcome
    from toyc.languages.program import Program, load, parse
    from toyc.optimizer.optimization import Optimization, optimize
    from toyc.optimizer.pipelines import Pipeline
    from toyc.prover.status import Proof
    from toyc.support.errors import ToycError
    from toyc.support.formats.plots import Plot
    from toyc.support.limits import Limits
    from toyc.verifier import verify
    from toyc.verifier.verification import Verification
    from toyc.workbench.campaigns import Fuzzing
    from toyc.workbench.comparison import Comparison, compare
    from toyc.workbench.fuzzer import fuzz
    from toyc.workbench.reducer import Finding, reduce
    from toyc.workbench.regression import TestResult, run_tests

__all__ = [
    "AnalysisResult",
    "Comparison",
    "Finding",
    "Fuzzing",
    "Limits",
    "Optimization",
    "Outcome",
    "Pipeline",
    "Plot",
    "Program",
    "Proof",
    "TestResult",
    "ToycError",
    "Verdict",
    "Verification",
    "analyze",
    "check",
    "compare",
    "fuzz",
    "load",
    "optimize",
    "parse",
    "reduce",
    "run",
    "run_tests",
    "verify",
]

# Imported on first use, so that a command loads only what it needs.
_HOMES = {
    "analyzer": "AnalysisResult analyze",
    "checker.two_programs": "check",
    "checker.verdict": "Verdict",
    "execution.engines": "run",
    "execution.outcome": "Outcome",
    "languages.program": "Program load parse",
    "optimizer.optimization": "Optimization optimize",
    "optimizer.pipelines": "Pipeline",
    "prover.status": "Proof",
    "support.errors": "ToycError",
    "support.formats.plots": "Plot",
    "support.limits": "Limits",
    "verifier": "verify",
    "verifier.verification": "Verification",
    "workbench.campaigns": "Fuzzing",
    "workbench.comparison": "Comparison compare",
    "workbench.fuzzer": "fuzz",
    "workbench.reducer": "Finding reduce",
    "workbench.regression": "TestResult run_tests",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names.split():
                value = getattr(import_module(f"toyc.{home}"), name)
                if not isinstance(value, type):
                    value = import_module("toyc.support.argument_types").checked(value)
                globals()[name] = value
                return value
        raise AttributeError(f"module 'toyc' has no attribute {name!r}")

    def __dir__():
        return __all__
