"""Do two programs behave the same?"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from passes.ir.expressions import Var
from passes.ir.names import Names
from passes.ir.program import Module
from toyc.checking.proof.kernel.claim import Scope
from toyc.checking.proof.status import Proof
from toyc.checking.proof.validation import Validation, reason_to_skip
from toyc.checking.testing.trial import Reference, Trial
from toyc.checking.verdict import THOROUGH_RUNS, Verdict
from toyc.errors import usage_error
from toyc.execution.arguments import Arguments, bind, parameters, with_stream
from toyc.limits import CHECK_LIMITS, Limits
from toyc.program import Program

#: Of the budget for one step.
SHARE_EACH_WAY, SHARE_IF_REFUTED = 0.6, 0.05


def check(
    a: Program,
    b: Program,
    args: Arguments | None = None,
    *,
    runs: int = THOROUGH_RUNS,
    limits: Limits = CHECK_LIMITS,
    prove: bool | None = None,
    input: Iterable[int] | None = None,
) -> Verdict:
    """Compare two programs on `args` and on seeded inputs, `runs` in all, and try to prove them
    equal.

    With `prove=True` the proof has no budget, and with `prove=False` it is not tried.
    """
    if not any("main" in program.module.functions for program in (a, b)):
        return Verdict(proof=_validated(a, b, prove).proof)
    params, args = parameters(a), with_stream(args, input)
    if a.is_positional and b.is_positional and len(params) == len(parameters(b)):
        b = _renamed(b, params)
    if a.language == b.language == "while":
        params = tuple(dict.fromkeys([*params, *parameters(b)]))
        a, b = _also_taking(a, params), _also_taking(b, params)
    elif [param.type for param in params] != [param.type for param in parameters(b)]:
        raise usage_error(f"{a.source.name} and {b.source.name} take different inputs")
    given = bind(a, args, params) if args or a.default_args or a.default_input else None
    with Reference(a, limits, params) as reference, reference.trial(b, runs, False) as trial:
        trial.explore(given, runs)
        validation = _validated(a, b, prove, is_refuted=bool(trial.verdict.mismatch))
        weigh(trial, validation.proof, validation.doubtful)
    return trial.verdict


def weigh(trial: Trial, proof: Proof, doubtful: Sequence[tuple[Module, Module]]) -> None:
    """Put the proof beside what the runs showed. Without one, look harder for a difference."""
    trial.verdict.proof = proof
    if proof.status != "proved":
        trial.pursue(doubtful)
    elif trial.verdict.mismatch:
        proof.contradict()


def _validated(a: Program, b: Program, prove: bool | None, is_refuted: bool = False) -> Validation:
    """Programs that differ get a short try too, since a proof would show a fault of ours."""
    validation = Validation(
        Scope.of(a.module), insists=bool(prove) and not is_refuted, explains=True
    )
    validation.proof.skipped = reason_to_skip(prove, a.module, b.module)
    if not validation.proof.skipped:
        share = SHARE_IF_REFUTED if is_refuted else SHARE_EACH_WAY
        options = {"is_related": False, "either_way": not is_refuted}
        if gap := validation.attempt("", a.module, b.module, share=share, **options):
            validation.give_up(gap, a.module, b.module)
    return validation


def _also_taking(program: Program, params: Sequence[Var]) -> Program:
    """A program with no header takes a value for any of its variables."""
    if program.names_inputs:
        return program
    main = replace(program.module.main, params=tuple(params))
    mentioned = {var.name: var for var in program.module.main.variables()}
    main.params = tuple(param for param in params if mentioned.get(param.name) is param)
    return program.with_module(Module(main.dialect, program.module.functions | {"main": main}))


def _renamed(program: Program, params: Sequence[Var]) -> Program:
    """The same program, with these names for its inputs."""
    main = program.module.main.copy()
    if main.params == params or not set(main.results).isdisjoint([*main.params, *params]):
        return program
    names = Names(main)
    for param in params:
        names.variable(param.name, param.type)
    in_the_way = [var for var in main.variables() if Var(var.name) in params]
    renaming = {var: names.variable(var.name, var.type) for var in in_the_way}
    renaming |= dict(zip(main.params, params))
    main.map(lambda instr: instr.renamed(renaming))
    main.params = tuple(params)
    return program.with_module(Module(main.dialect, program.module.functions | {"main": main}))
