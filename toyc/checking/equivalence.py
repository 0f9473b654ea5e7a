"""Do two programs behave the same?"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

from passes.ir.expressions import Var
from passes.ir.names import NamePool, Names
from passes.ir.program import Function, Module
from passes.ir.types import INT, REF
from toyc.checking.entries import named_entries, pair_up
from toyc.checking.proof.kernel.claim import Scope
from toyc.checking.proof.rewrites import prove_rewrite
from toyc.checking.proof.status import Proof
from toyc.checking.proof.validation import Validation, reason_to_skip
from toyc.checking.testing.trial import Reference, Trial
from toyc.checking.verdict import THOROUGH_RUNS, Verdict
from toyc.errors import usage_error
from toyc.execution.arguments import Arguments, bind, parameters, with_stream
from toyc.execution.narrow import WIDE_INTEGERS, depends_on_width
from toyc.limits import CHECK_LIMITS, Limits
from toyc.program import TRAPS, Program

#: Of the budget for one step.
SHARE_IF_REFUTED = 0.05


def check(
    a: Program,
    b: Program,
    args: Arguments | None = None,
    *,
    runs: int = THOROUGH_RUNS,
    limits: Limits = CHECK_LIMITS,
    prove: bool | None = None,
    input: Iterable[int] | None = None,
    traps: str = TRAPS[0],
) -> Verdict:
    """Compare two programs on `args` and on seeded inputs, `runs` in all, and try to prove them
    equal.

    With `prove=True` the proof has no budget, and with `prove=False` it is not tried. With
    `traps="undefined"`, anything goes in a run in which `a` would trap.
    """
    pairs, unpaired = pair_up(a, b)
    args = with_stream(args, input)
    if args and len(pairs) > 1 and all(x.outline.entry != a.outline.entry for x, _ in pairs):
        raise usage_error("name the function that the arguments are for with --entry")
    parts = {}
    for first, second in pairs:
        own = args if len(pairs) == 1 or first.outline.entry == a.outline.entry else None
        parts[first.outline.entry or "main"] = part = _compared(
            first.with_traps(traps), second.with_traps(traps), own, runs, limits, prove
        )
        part.proof.unproved = [
            gap._replace(function=first.outline.entry or "main") if gap.function == "main" else gap
            for gap in part.proof.unproved
        ]
        part.proof.entries = named_entries(first, second)
    verdict = Verdict.of_all(parts) if len(parts) != 1 else part
    verdict.uncompared = unpaired
    if unpaired:
        verdict.proof.withhold("not every function has been compared")
    if len(pairs) > 1 and (a.outline.has_globals or b.outline.has_globals):
        verdict.proof.withhold("one call may change a global that the next one reads")
    return verdict


def _compared(
    a: Program, b: Program, args: Arguments | None, runs: int, limits: Limits, prove: bool | None
) -> Verdict:
    proof = None
    if not any("main" in program.module.functions for program in (a, b)):
        proof = _for_functions(a, b, prove)
        a, b = a.runnable(), b.runnable(like=a)
        if not all("main" in program.module.functions for program in (a, b)):
            return Verdict(proof=proof)
    a, b = a.runnable(), b.runnable()
    params = parameters(a)
    if (
        a.is_positional
        and b.is_positional
        and [p.type for p in params] == [p.type for p in parameters(b)]
    ):
        b = _renamed(b, params)
    if not (a.is_bril or b.is_bril):
        params = tuple(dict.fromkeys([*params, *parameters(b)]))
        a, b = _with_shared_arrays(_also_taking(a, params), _also_taking(b, params))
    elif [param.type for param in params] != [param.type for param in parameters(b)]:
        raise usage_error(f"{a.source.name} and {b.source.name} take different inputs")
    given = bind(a, args, params) if args or a.default_args or a.default_input else None
    with Reference(a, limits, params) as reference, reference.trial(b, runs, False) as trial:
        trial.explore(given, runs)
        is_refuted = bool(trial.verdict.mismatch)
        validation = Validation(Scope.of(a.module), bool(prove) and not is_refuted, explains=True)
        if proof is None:
            _validate(validation, a.module, b.module, prove, is_refuted)
        weigh(trial, proof or validation.proof, validation.unproved_pairs)
    if (found := trial.verdict.mismatch) and any(
        depends_on_width(p, found.inputs, limits) for p in (a, b)
    ):
        trial.verdict.notes.append(WIDE_INTEGERS)
    return trial.verdict


def _for_functions(a: Program, b: Program, prove: bool | None) -> Proof:
    """For functions of references, on any heap that a caller may give them."""
    name, other = a.start, b.start
    in_the_way = NamePool(set(b.module.functions)).like(name)
    result = b.module.renamed({name: in_the_way} | {other: name})
    validation = Validation(Scope((name,), frozenset()), bool(prove), explains=True)
    # No run would show that the claim is empty, as it is if the source is always ill formed.
    validation.source_may_be_open = False
    _validate(validation, a.module, result, prove)
    if a.outline.has_globals or b.outline.has_globals:
        validation.proof.withhold("toyc cannot compare the globals of a function of references")
    return validation.proof


def weigh(trial: Trial, proof: Proof, unproved_pairs: Sequence[tuple[Module, Module]]) -> None:
    """Put the proof beside what the runs showed. Without one, look harder for a difference."""
    trial.verdict.proof = proof
    if trial.verdict.ill_formed:
        proof.excepts_ill_formed = True
    if proof.status != "proved":
        trial.pursue(unproved_pairs)
    elif trial.verdict.mismatch:
        proof.contradict()
    elif trial.verdict.undefined and not (trial.verdict.compared or trial.unfinished):
        proof.withhold("every run that was tried traps, so anything goes")
    elif trial.verdict.ill_formed == len(trial.tried):
        proof.withhold("every run that was tried reads an unassigned variable, so anything goes")


def _validate(
    validation: Validation, a: Module, b: Module, prove: bool | None, is_refuted: bool = False
) -> None:
    """Programs that differ get a short try too, since a proof would show a fault of ours."""
    validation.proof.skipped = reason_to_skip(prove, a, b)
    if not validation.proof.skipped:
        if is_refuted:
            gap = validation.attempt("", a, b, witness=None, share=SHARE_IF_REFUTED)
        else:
            gap = prove_rewrite(validation, a, b)
        if gap:
            validation.leave_unproved(gap, a, b)


def _also_taking(program: Program, params: Sequence[Var]) -> Program:
    """A program with no header takes a value for any variable that it does not declare."""
    if program.names_inputs:
        return program
    main = program.module.main
    is_own = [
        p in main.params or (p.type is INT and p.name in program.outline.undeclared) for p in params
    ]
    return _with_main(program, replace(main, params=tuple(compress(params, is_own))))


def _with_shared_arrays(a: Program, b: Program) -> tuple[Program, Program]:
    """Both take every reference. What one says of an array holds for both."""
    mains = a.module.main, b.module.main
    references = tuple({p: None for main in mains for p in main.params if p.type is REF})
    arrays = tuple(p for p in references if any(p in main.arrays for main in mains))
    results = tuple(p for p in references if any(p in main.array_results for main in mains))

    def taking_them(program: Program) -> Program:
        main = program.module.main
        missing = [p for p in references if p not in main.params]
        for name in {p.name for p in missing}.intersection(v.name for v in main.variables()):
            raise usage_error(
                f"`{name}` is an input array of only one of {a.source.name} and {b.source.name}"
            )
        return _with_main(
            program,
            replace(main, params=(*main.params, *missing), arrays=arrays, array_results=results),
        )

    return (taking_them(a), taking_them(b)) if references else (a, b)


def _with_main(program: Program, main: Function) -> Program:
    return program.with_module(Module(main.dialect, program.module.functions | {"main": main}))


def _renamed(program: Program, params: Sequence[Var]) -> Program:
    """The same program, with these names for its inputs."""
    main = program.module.main.copy()
    if main.params == params or not set(main.results).isdisjoint([*main.params, *params]):
        return program
    names = Names(main)
    for param in params:
        names.variable(param.name, param.type)
    in_the_way = [var for var in main.variables() if var.name in {p.name for p in params}]
    renaming = {var: names.variable(var.name, var.type) for var in in_the_way}
    renaming |= dict(zip(main.params, params))
    main.map(lambda instr: instr.renamed(renaming))
    main.params = tuple(params)
    main.arrays, main.array_results = (
        tuple(renaming[p] for p in own) for own in (main.arrays, main.array_results)
    )
    return _with_main(program, main)
