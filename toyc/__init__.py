"""toyc: an optimiser for While and Bril that shows its reasoning and checks its own work.

The names in `__all__` here and in `toyc.plugin` are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import toyc.display as display
from toyc.middle_end import import_passes

import_passes()
display.load_views = lambda: import_module("toyc.views.notebook")

if TYPE_CHECKING:
    from toyc.analysis import AnalysisResult, analyze
    from toyc.bench.comparison import Comparison, compare
    from toyc.bench.fuzzer import fuzz
    from toyc.bench.reducer import Finding, reduce
    from toyc.bench.regression import TestResult, run_tests
    from toyc.checking.equivalence import check
    from toyc.checking.proof.status import Proof
    from toyc.checking.verdict import Verdict
    from toyc.errors import ToycError
    from toyc.execution.engines import run
    from toyc.execution.outcome import Outcome
    from toyc.limits import Limits
    from toyc.optimizer import Optimization, optimize
    from toyc.pipelines import Pipeline
    from toyc.program import Program, load, parse
    from toyc.verifying import verify
    from toyc.verifying.report import Verification

__all__ = [
    "AnalysisResult",
    "Comparison",
    "Finding",
    "Limits",
    "Optimization",
    "Outcome",
    "Pipeline",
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
    "verifying": "verify",
    "verifying.report": "Verification",
    "analysis": "AnalysisResult analyze",
    "bench.comparison": "Comparison compare",
    "checking.equivalence": "check",
    "bench.fuzzer": "fuzz",
    "bench.reducer": "Finding reduce",
    "bench.regression": "TestResult run_tests",
    "checking.verdict": "Verdict",
    "checking.proof.status": "Proof",
    "errors": "ToycError",
    "execution.engines": "run",
    "execution.outcome": "Outcome",
    "limits": "Limits",
    "optimizer": "Optimization optimize",
    "pipelines": "Pipeline",
    "program": "Program load parse",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"toyc.{home}"), name)
        raise AttributeError(f"module 'toyc' has no attribute {name!r}")

    def __dir__():
        return __all__
