"""Why a pass that the user named has changed nothing.

A pass may have said so itself, with `context.decline`. For the others, the table below has the kind
of instruction that each looks for, and what must be so of one that it left alone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.driver.levels import unmet
from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.instructions import NOWHERE, Assign, Branch, Call, Exit, Instr, Store
from passes.ir.printer import elementary_text
from passes.transforms.framework import Log, Prerequisite, Remark, Transform
from toyc.languages.program import Program
from toyc.optimizer.pipelines import Pipeline

_KINDS: dict[str, Callable[[Instr], object]] = {
    "assignment": lambda i: isinstance(i, Assign),
    "operation": lambda i: any(operand.size for operand in i.operands),
    "use of a variable": lambda i: i.operands and i.reads,
    "copy": lambda i: isinstance(i, Assign) and isinstance(i.value, Var),
    "test": lambda i: isinstance(i, Branch),
    "store": lambda i: isinstance(i, Store),
    "allocation": lambda i: any(operand.allocates for operand in i.operands),
    "call": lambda i: isinstance(i, Call),
    "loop that it works on": lambda i: False,
}
_LEFT_ALONE = {
    "cse": (
        "operation",
        "no part of `{}` is available there, computed on every path and unchanged",
    ),
    "pre pre-tidy pre-busy": (
        "operation",
        "no path computes a part of `{}` twice from the same values",
    ),
    "value-numbering": ("operation", "no variable is known to hold the value of `{}` already"),
    "flatten": ("operation", "`{}` is three-address code already"),
    "normal-form": ("operation", "no other way to write `{}` has fewer operations"),
    "offsets": ("operation", "computing `{}` from a nearby sum would make no variable dead"),
    "reassociate": ("operation", "`{}` is no sum or product in a loop with two invariant operands"),
    "fold const-prop sweep": ("use of a variable", "what `{}` reads is not known to be constant"),
    "rename": ("assignment", "no variable that it may split has two separate live ranges"),
    "dce dce-chains": ("assignment", "the value of `{}` is needed, or computing it may trap"),
    "sink": ("assignment", "`{}` is not needed on just one side of the next test"),
    "copy-prop": ("copy", "no later use has `{}` on every path to it, with both sides unchanged"),
    "coalesce": ("copy", "both sides of `{}` hold live values at once, or are inputs or results"),
    "ranges": ("test", "the intervals of its operands do not decide `{}`"),
    "implications": ("test", "no earlier test decides `{}`"),
    "thread-jumps": (
        "test",
        "no path to `{}` is known to decide it and can skip it without a goto",
    ),
    "hoist": ("test", "the arms of `{}` evaluate nothing in common that is very busy before it"),
    "merge-arms": ("test", "the arms of `{}` neither start nor end with the same movable code"),
    "short-circuit": ("test", "`{}` is no `and` or `or` whose second part is worth putting off"),
    "dead-stores": ("store", "a load may read what `{}` stores, or that may trap"),
    "scalars": (
        "allocation",
        "the object of `{}` escapes, or its size or an index is not constant",
    ),
    "inline": ("call", "`{}` is recursive, or its function is too large to copy"),
    "tail-recursion": ("call", "`{}` is not the last thing that its own function does"),
    "call-constants": ("call", "the arguments of `{}` are all needed, and not always one constant"),
    "rotate licm induction strength replace-tests unswitch promote unroll unroll-partly": (
        "loop that it works on",
        "",
    ),
}
_BY_NAME = {name: row for names, row in _LEFT_ALONE.items() for name in names.split()}
_OTHERWISE = {
    "cleanup": "there is no empty basic block, needless jump or unreachable code",
    "layout": "no order of the basic blocks saves a jump; in While none costs anything",
    "place-constants": "each constant is loaded where it costs least; in While none costs anything",
    "leave-ssa": "there is no `set`, `get` or `undef`",
}


def why_nothing_changed(program: Program, pipeline: Pipeline, log: Log) -> list[str]:
    """Under `explain`, add a remark for each such pass. Give a warning for each that ran early."""
    transforms, warnings = pipeline.transforms(), []
    idle = [
        transforms[n]
        for n in dict.fromkeys(pipeline.names)
        if n in transforms and not log.changes[n]
    ]
    too_early = unmet(pipeline.steps(None)) if idle else {}
    for transform in idle:
        if needs := _needed(program, pipeline, transform, too_early.get(transform, [])):
            better = ",".join([*(need.name for need in needs), transform.name])
            reason = f"`{transform.name}` {needs[0].reason}, so `{needs[0].name}` must run first"
            warnings.append(f"toyc: warning: {reason}; try --passes {better}")
        elif log.explain and not any(r.transform == transform.name for r in log.remarks):
            log.remarks.append(
                log.declined.get(transform.name) or _by_the_table(program, transform)
            )
    return warnings


def _needed(
    program: Program, pipeline: Pipeline, transform: Transform, needs: list[Prerequisite]
) -> list[Prerequisite]:
    """Those of the prerequisites that change something, if the pass then does too."""
    if not needs:
        return []
    better = replace(
        pipeline, passes=[*(need.name for need in needs), transform.name], external=None
    )
    better.apply(program, log := Log())
    return [need for need in needs if log.changes[need.name]] if log.changes[transform.name] else []


def _by_the_table(program: Program, transform: Transform) -> Remark:
    name = transform.name if transform.is_built_in else ""
    function, origin, fact = "main", NOWHERE, _OTHERWISE.get(name, "")
    if name in _BY_NAME:
        kind, reason = _BY_NAME[name]
        found = [
            (f, i) for f in program.module for i in f.instructions() if i.label and _KINDS[kind](i)
        ]
        fact = f"there is no {kind}"
        if found:
            # What is repeated comes nearest to being redundant, and otherwise the last is taken.
            seen = Counter(instr.operands for _, instr in found)
            home, instr = max(reversed(found), key=lambda pair: seen[pair[1].operands])
            function, origin, fact = home.name, instr.origin, reason.format(elementary_text(instr))
    return Remark(transform.name, function, origin, "changed nothing", fact, "")


def why_dead_code_stays(
    program: Program, module: Module, pipeline: Pipeline, log: Log
) -> list[str]:
    """`analyze lv` has nothing live at the end, but a program without a print has results."""
    is_asked = log.explain or not {"dce", "dce-chains"}.isdisjoint(pipeline.names)
    has_results = not program.names_results and not program.outline.returned
    if not (has_results and is_asked) or "main" not in module.functions:
        return []
    if {"dce", "dce-chains"}.isdisjoint(pipeline.passes_used()):
        return []
    main = module.main.copy()
    main.map(lambda instr: Exit(()) if isinstance(instr, Exit) else instr)
    facts = AnalysisManager(main)
    live, after = facts.get(LiveVariables).lattice, facts.solve(LiveVariables).at
    for instr in main.instructions():
        if (
            instr.label
            and instr.dest in main.results
            and not live.has(after.get(instr, -1), instr.dest)
        ):
            return [
                f"toyc: note: `{elementary_text(instr)}` stays, since every variable is a result "
                "of a program that prints nothing; --live-out names the results"
            ]
    return []
