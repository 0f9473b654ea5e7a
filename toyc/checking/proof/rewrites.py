"""Two programs that no pass links: the ways to part their claim into easier ones.

The kernel proves each part. That the parts make the whole is argued where they are made.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from passes.analyses.interprocedural.effects import call_graph
from passes.fixpoint.graphs import on_cycles
from passes.ir.expressions import Const, Var
from passes.ir.instructions import Exit, Instr, Print
from passes.ir.program import Module
from passes.ir.types import INT
from passes.large import run_passes
from passes.pipeline import TRANSFORMS
from passes.transforms.framework import Log
from toyc.checking.proof.status import Gap
from toyc.checking.proof.validation import Validation

#: Of the budget for one step: for the programs as they are, and for each part.
SHARE_EACH_WAY, SHARE_OF_A_PART = 0.5, 0.2
NORMALISING = ["rename", "copy-prop", "dce", "cleanup", "tail-recursion", "inline", "cleanup"]
_TIDYING = ["copy-prop", "value-numbering", "dce", "cleanup"]
#: Each round replaces the innermost loops by their closed forms.
SUMMING = [*NORMALISING, "flatten", "rotate", "rename"]
SUMMING += 3 * ["induction", *_TIDYING, "licm", "unswitch", *_TIDYING]
MOST_OUTPUTS = 6


def prove_rewrite(validation: Validation, a: Module, b: Module) -> Gap | None:
    """Count one step if the two are proved equal. Otherwise say how far the proof got."""
    either_way = not a.dialect.traps_are_undefined
    gap = None
    for pairs in _partings(validation, a, b):
        parts, is_whole = validation.afresh(), pairs == [(a, b)]
        share = SHARE_EACH_WAY if is_whole else SHARE_OF_A_PART
        gaps = (
            parts.attempt("", *pair, witness=None, either_way=either_way, share=share)
            for pair in pairs
        )
        if not (found := next(filter(None, gaps), None)):
            validation.proof.steps += 1
            validation.proof.invariants += dict.fromkeys(parts.proof.invariants)
            return None
        gap = found if is_whole else gap
    assert gap
    return gap._replace(progress=validation.progress(gap.function, a, b))


def _partings(
    validation: Validation, a: Module, b: Module
) -> Iterator[list[tuple[Module, Module]]]:
    """Lists of pairs. If each pair of one list is equal, so are `a` and `b`."""

    def part(hidden: set[Var], module: Module) -> Module:
        return _normalised(validation, _hiding(hidden, module))

    has_mains = "main" in a.functions and "main" in b.functions
    recursive = [set(on_cycles(call_graph(module))) for module in (a, b)]
    if has_mains and recursive[0] != recursive[1]:
        yield [(_normalised(validation, a), _normalised(validation, b))]
    yield [(a, b)]
    if has_mains and recursive[0] and recursive[0] == recursive[1]:
        yield [(_normalised(validation, a), _normalised(validation, b))]
    outputs = [var for var in _outputs(a) if var in _outputs(b)] if has_mains else []
    if 1 < len(outputs) <= MOST_OUTPUTS:
        hidden = [set(outputs) - {var} for var in outputs]
        yield [(part(others, a), part(others, b)) for others in hidden]
    if has_mains and (_has_closed_forms(a) or _has_closed_forms(b)):
        yield [(_normalised(validation, a, SUMMING), _normalised(validation, b, SUMMING))]


def _has_closed_forms(module: Module) -> bool:
    log = Log()
    run_passes(module.copy(), [TRANSFORMS[name] for name in SUMMING], log, "alias", [], False)
    return bool(log.changes["induction"])


def _normalised(validation: Validation, module: Module, passes: list[str] = NORMALISING) -> Module:
    """After these passes: by default without dead code, and with loops for its recursion.

    Each step is proved with no exception, so it holds both ways.
    """
    steps = validation.afresh()
    steps.source_may_be_open = False
    latest = module.in_dialect(replace(module.dialect, traps_are_undefined=False))
    for transform in map(TRANSFORMS.__getitem__, passes):
        log = Log()
        result = run_passes(latest.copy(), [transform], log, "alias", [], may_fork=False)
        if log.changes and not steps.attempt(
            transform.name, latest, result, witness=transform.witness, share=SHARE_OF_A_PART
        ):
            latest = result
    return latest.in_dialect(module.dialect)


def _outputs(module: Module) -> list[Var]:
    """The integer variables that `main` prints or gives as results."""
    instrs = module.main.instructions()
    shown = [e for instr in instrs if isinstance(instr, Print) for e in instr.operands]
    shown += [var for instr in instrs if isinstance(instr, Exit) for var in instr.reads]
    return list({e: None for e in shown if isinstance(e, Var) and e.type is INT})


def _hiding(hidden: set[Var], module: Module) -> Module:
    """Print 0 for these variables, and drop them from the results.

    Runs are deterministic. So two programs that agree on each output alone agree on all, and each
    output may be proved with other loops in step. That is how fused loops are compared.
    """

    def hide(instr: Instr) -> Instr:
        if isinstance(instr, Print):
            zero = Const(0, INT)
            return Print([zero if e in hidden else e for e in instr.operands], instr.origin)
        if isinstance(instr, Exit):
            return Exit([var for var in instr.reads if var not in hidden])
        return instr

    module = module.copy()
    module.main.map(hide)
    module.main.results = tuple(var for var in module.main.results if var not in hidden)
    return module
