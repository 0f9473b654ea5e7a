"""Your version: a rewrite by hand, compared on the inputs and the results of the program."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from passes.ir.functions import Module
from toyc.checker.two_programs import check
from toyc.languages.program import Program
from toyc.page.report.result import verdict_view
from toyc.page.report.story import Story, warnings_of
from toyc.support.limits import Limits
from toyc.views.drawing import Json

RUNS = 500
_TEMPORARY = re.compile(r"_?(t|te?mp)_?\d*|T_.*", re.IGNORECASE)


def judged(story: Story, version: Program, results: str, limits: Limits) -> Json:
    """`results` has the names that were typed into that field."""
    program, named, notes = story.program, re.findall(r"[^\s,;]+", results), []
    is_a_program = not version.is_bril and "main" in program.module.functions
    if is_a_program and not named and (left_out := _temporaries(program, version)):
        named = [var.name for var in program.module.main.results if var.name not in left_out]
        notes.append(
            f"Compared on {_listed(named)}, but not on the temporaries {_listed(left_out)}. "
            "To choose otherwise, fill in Results."
        )
    if named:
        program = program.read_again(live_out=named)
    if named or (is_a_program and not version.names_results):
        wanted = named or [var.name for var in program.module.main.results]
        version = version.read_again(live_out=[name for name in wanted if name in _names(version)])
    if is_a_program and program.names_inputs and not version.names_inputs:
        version = _under_the_header(program, version)
    verdict = check(program, version, story.args, runs=RUNS, limits=limits)
    is_scored = verdict.status == "same" and verdict.compared and not story.fault_in_arguments
    view = verdict_view(verdict, ("the program", "your version"))
    return view | {
        "lines": [*notes, *view["lines"]],
        "scores": story.scores(version) if is_scored else None,
        "warnings": warnings_of(version),
    }


def _names(program: Program) -> set[str]:
    return {var.name.lstrip("&") for function in program.module for var in function.variables()}


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _temporaries(program: Program, version: Program) -> list[str]:
    """A program that names no results has all its variables as results, even its temporaries.

    A temporary carries a value to another variable. It is known by a name such as t1, or, in a
    listing, by the rewrite's doing without it.
    """
    if program.names_results:
        return []
    main, kept = program.module.main, _names(version)
    computing = [instr for instr in main.instructions() if instr.label]
    carriers = {var for i in computing for var in i.reads if i.dest and var is not i.dest}
    used = {var for instr in computing for var in instr.reads}
    assigned = [var for var in main.results if var not in main.params]
    found = [
        var.name
        for var in assigned
        if (var in used and _TEMPORARY.fullmatch(var.name))
        or (var in carriers and main.labels_instructions and var.name not in kept)
    ]
    changed = {instr.dest for instr in computing}
    is_anything_left = any(var in changed and var.name not in found for var in main.results)
    return found if is_anything_left or main.array_results else []


def _under_the_header(program: Program, version: Program) -> Program:
    """The version takes only the program's inputs. As under a header, the rest start as 0."""
    if "main" not in version.module.functions or program.is_positional != version.is_positional:
        return version
    main, inputs = version.module.main, program.module.main.params
    params = tuple(var for var in main.params if var in inputs or var.type.is_address)
    functions = version.module.functions | {"main": replace(main, params=params)}
    return version.with_module(Module(main.dialect, functions))
