"""What two programs must agree on. It is settled once, from their interfaces, before any run or
search. The runs, the kernel and the verdict's words all take it as it is.

For `f(a, b)` against `f(x, y)`, it says that a stands for x and b for y. What the agreement cannot
cover becomes a proviso in the verdict, so that "proved" never says more than was checked.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.editing import assign_together
from passes.ir.expressions import Var
from passes.ir.functions import C, Function, Module
from passes.ir.instructions import NOWHERE, Exit
from passes.ir.names import NamePool, Names
from toyc.execution.arguments import parameters
from toyc.kernel.comparison.matching import Matching, match
from toyc.kernel.equivalence.call_effects import may_read_unassigned
from toyc.kernel.equivalence.specification import Specification, input_types
from toyc.languages.first_values import value_text
from toyc.languages.program import Program
from toyc.support.errors import plural, usage_error


class Agreement(NamedTuple):
    specification: Specification
    #: The two programs, with the specification's names for their inputs and results.
    first: Program
    second: Program
    #: The functions that the verdict names.
    entries: Sequence[str] = ()
    #: What the verdict must add, so that nobody takes it for more than it is.
    provisos: Sequence[str] = ()
    #: The differences that neither the runs nor the kernel would see.
    blind_spots: Sequence[str] = ()


def with_its_versions(program: Program, last: Program | None = None) -> Agreement:
    """For the optimiser, which keeps the interface. It assumes that an open function uses only the
    references that it is given. `last` is the version that it has written."""
    module = program.module
    specification = _sized(Specification.of(module), program)
    if _has_open_functions_of_references(module):
        conditions = specification.conditions._replace(excepts_kept_references=True)
        specification = specification.under(conditions)
    entries = _named_entry(program) if "main" in module.functions else list(module.functions)
    provisos, blind_spots = [*_sizes_in_words(specification)], [*_uncompared_globals(program)]
    if linkage := program.outline.linkage:
        specification = specification._replace(entries=tuple(linkage.entries))
        names = [linkage.of(name).result.name for name in linkage.entries]
        entries = [] if "main" in names else names
        blind_spots += _unseen_in_a_library(program, last) if last else ()
    return Agreement(specification, program, program, entries, provisos, blind_spots)


def between(a: Program, b: Program, by: str | None = None) -> Agreement:
    """`by` is "name" or "position", where the user has chosen how inputs are matched."""
    entries, blind_spots = _named_entry(a, b), [*_uncompared_globals(a), *_uncompared_globals(b)]
    if a.is_c != b.is_c:
        c, other = (program.source.name for program in ((a, b) if a.is_c else (b, a)))
        raise usage_error(
            f"{c} has C's integers and output, and {other} has not; "
            f"`toyc -O0 {c} -o FILE.w` writes it as While"
        )
    blind_spots += [*_open_orders(a), *_open_orders(b), *_globals_in_reach(a, b)]
    if not any("main" in program.module.functions for program in (a, b)):
        b = _starting_like(a, b)
        if not all("main" in program.runnable().module.functions for program in (a, b)):
            return _between_functions(a, b, entries)
    a = a.runnable()
    b = b.runnable()
    if a.is_bril or b.is_bril:
        if [p.type for p in parameters(a)] != [p.type for p in parameters(b)]:
            raise usage_error(f"{a.source.name} and {b.source.name} take different inputs")
        provisos = [*_other_names("input", dict(zip(parameters(b), parameters(a))))]
        return Agreement(Specification.of(a.module), a, b, entries, provisos, blind_spots)

    parameters(a), parameters(b)  # Either raises if its program cannot be run.
    matching = match(a, b, by)
    b = _renamed(b, matching, a.module.main)
    provisos = [*_other_names("input", matching.inputs), *_other_names("result", matching.results)]
    has_headers = a.names_inputs and b.names_inputs
    if has_headers and _in_another_order(a.module.main, b.module.main) and not matching.by_position:
        provisos.append("inputs are matched by name")
    blind_spots += _different_first_values(a, b)
    inputs = tuple(dict.fromkeys([*parameters(a), *parameters(b)]))
    mains = a.module.main, b.module.main
    # An array is apart from the others only if each program that takes it says so.
    arrays = tuple(v for v in inputs if all(v in m.arrays for m in mains if v in m.params))
    shown = tuple(v for v in inputs if any(v in main.array_results for main in mains))
    conditions, types = Specification.of(a.module).conditions, input_types(mains[0])
    blind_spots += _other_types(*mains)
    specification = _sized(
        Specification(("main",), inputs, arrays, shown, (), conditions, types), a, b
    )
    first_values = {**b.outline.first_values, **a.outline.first_values}
    first, second = (_taking(program, specification, first_values) for program in (a, b))
    provisos += _starts_as_an_input("first", a, first)
    provisos += _starts_as_an_input("second", b, second)
    provisos += [*_results_of_only_one(*mains), *_sizes_in_words(specification)]
    return Agreement(specification, first, second, entries, provisos, blind_spots)


def _between_functions(a: Program, b: Program, entries: Sequence[str]) -> Agreement:
    """Functions that cannot be run are compared on any heap that a caller may give them."""
    # No run would show that the claim is empty, as it is if the source is always ill formed.
    conditions = Specification.of(a.module).conditions._replace(excepts_ill_formed=False)
    ours, theirs = (program.module.functions[a.start] for program in (a, b))
    provisos, blind_spots = [*_other_names("input", dict(zip(theirs.params, ours.params)))], []
    blind_spots += [*_open_orders(a), *_open_orders(b), *_other_types(ours, theirs)]
    if a.outline.has_globals or b.outline.has_globals:
        blind_spots.append("toyc cannot compare the globals of a function of references")
    results = [f.interface.results if f.interface else () for f in (ours, theirs)]
    if results[0] != results[1] and results[0][1:]:
        blind_spots.append("the two list their results differently, and cannot be run")
    specification = Specification((a.start,), conditions=conditions)
    return Agreement(specification, a, b, entries, provisos, blind_spots)


def _starting_like(a: Program, b: Program) -> Program:
    """The kernel pairs functions by name."""
    in_the_way = NamePool(set(b.module.functions)).like(a.start)
    module = b.module.renamed({a.start: in_the_way} | {b.start: a.start})
    return replace(b, module=module, outline=b.outline._replace(entry=a.start))


def _has_open_functions_of_references(module: Module) -> bool:
    open_functions = [
        function for function in module if function.open_name and not function.is_of_the_library
    ]
    types = [
        type for f in open_functions for type in (*f.result_types, *(p.type for p in f.params))
    ]
    return any(type.is_address for type in types)


def _sized(specification: Specification, *programs: Program) -> Specification:
    cells = {n: v for program in programs for n, v in program.outline.first_values.items()}
    sizes = [(v, own) for v in specification.arrays if isinstance(own := cells.get(v.name), tuple)]
    return specification._replace(sizes=tuple((array, len(own)) for array, own in sizes))


# Bringing both programs to the specification's names


def _renamed(program: Program, matching: Matching, other: Function) -> Program:
    """With the other program's names for the inputs and results that it shares with that."""
    main = program.module.main.copy()
    if all(old is new for old, new in [*matching.inputs.items(), *matching.results.items()]):
        return program
    names = Names(main)
    names.note(other)
    wanted = {var.name for var in (*matching.inputs.values(), *matching.results.values())}
    in_the_way = [var for var in main.variables() if var.name in wanted]
    renaming = {var: names.variable(var.name, var.type) for var in in_the_way} | matching.inputs
    # An input may be a result too, and stand for another variable of the other program as that.
    results = {matching.results.get(var, var): renaming.get(var, var) for var in main.results}
    copies = {new: old for new, old in results.items() if new is not old}
    main.map(lambda instr: instr if isinstance(instr, Exit) else instr.renamed(renaming))
    for block in (block for block in main.blocks.values() if isinstance(block.terminator, Exit)):
        block.body += assign_together(names, copies, NOWHERE)
        block.terminator = Exit(list(results))
    main.results = tuple(results)
    main.integer_types = {renaming.get(var, var): own for var, own in main.integer_types.items()}
    main.params, main.arrays, main.array_results = (
        tuple(renaming.get(var, var) for var in own)
        for own in (main.params, main.arrays, main.array_results)
    )
    spelling = {old.name: new.name for old, new in renaming.items()}
    first_values = {spelling.get(n, n): value for n, value in program.outline.first_values.items()}
    outline = program.outline._replace(first_values=first_values)
    return replace(_with_main(program, main), outline=outline)


def _taking(
    program: Program,
    specification: Specification,
    first_values: Mapping[str, int | tuple[int, ...]],
) -> Program:
    """Both take every reference. Without a header, a program also takes a value for any integer
    that it does not declare."""
    main, outline = program.module.main, program.outline._replace(first_values=first_values)
    own_names = {var.name for var in main.variables()}
    params = []
    for var in specification.inputs:
        if var.type.is_address and var not in main.params and var.name in own_names:
            raise usage_error(f"`{var}` is an input array of only one of the two programs")
        is_implied = not program.names_inputs and var.name in outline.undeclared
        params += [var] if var in main.params or var.type.is_address or is_implied else []
    arrays, shown = specification.arrays, specification.array_results
    main = replace(main, params=tuple(params), arrays=arrays, array_results=shown)
    return replace(_with_main(program, main), outline=outline)


def _with_main(program: Program, main: Function) -> Program:
    return program.with_module(Module(main.dialect, program.module.functions | {"main": main}))


# The words


def _named_entry(*programs: Program) -> list[str]:
    """Where the programs start, unless a file leaves no choice."""
    name = programs[0].outline.entry
    has_choice = any(len(program.outline.functions) > 1 for program in programs)
    return [name] if has_choice and name and name != "main" else []


def _listed(variables: Sequence[Var]) -> str:
    return ", ".join(f"`{var}`" for var in variables)


def _other_names(what: str, partners: Mapping[Var, Var]) -> Iterator[str]:
    if differing := {theirs: ours for theirs, ours in partners.items() if theirs is not ours}:
        noun, verb = (what, "is") if len(differing) == 1 else (f"{what}s", "are")
        ours, theirs = _listed([*differing.values()]), _listed([*differing])
        yield f"the first's {noun} {ours} {verb} the second's {theirs}"


def _in_another_order(a: Function, b: Function) -> bool:
    return [var for var in a.params if var in b.params] != [v for v in b.params if v in a.params]


def _starts_as_an_input(which: str, program: Program, taking_more: Program) -> Iterator[str]:
    main = taking_more.module.main
    added = [
        v for v in main.params if v not in program.module.main.params and not v.type.is_address
    ]
    live = set(unassigned(AnalysisManager(replace(main, params=())))) if added else set()
    if matter := [var for var in added if var in live]:
        yield f"the {which} takes {_listed(matter)} as input too"


def _results_of_only_one(a: Function, b: Function) -> Iterator[str]:
    for which, ours, theirs in (("first", a, b), ("second", b, a)):
        if own := [var for var in ours.results if var not in theirs.results]:
            yield f"only the {which} has {_listed(own)} among its results, unchanged"


def _sizes_in_words(specification: Specification) -> Iterator[str]:
    return (f"`{array}` has {plural(size, 'cell')}" for array, size in specification.sizes)


def _uncompared_globals(program: Program) -> Iterator[str]:
    for name in program.outline.uncompared:
        yield f"the global `{name}` outlives a call, and toyc cannot make it an input or a result"


def _globals_in_reach(a: Program, b: Program) -> Iterator[str]:
    for name in [*a.outline.in_reach, *b.outline.in_reach][:1]:
        yield f"a pointer that it is given may lead to the global `{name}`"


def _open_orders(program: Program) -> Iterator[str]:
    for line in program.outline.open_orders[:1]:
        yield f"C leaves open in which order line {line} of {program.source.name} is evaluated"


def _unseen_in_a_library(source: Program, written: Program) -> Iterator[str]:
    """What the optimiser's form of C leaves out. It may assume that the source has no error, but
    the written program must not have one either."""
    ours, theirs = source.outline.linkage, written.outline.linkage
    if ours.globals != theirs.globals:
        yield "the globals are declared differently"
    for name, prototype in theirs.functions.items():
        if name in ours.functions and prototype.types != ours.functions[name].types:
            yield f"`{name}` has another type"
    if theirs.lenient_line:
        place = f"line {theirs.lenient_line} of the result"
        yield f"the kernel does not follow how long the local at {place} lives"
    if may_read_unassigned(written.module.in_dialect(C)):
        yield "the result may read a variable that has no value"


def _other_types(a: Function, b: Function) -> Iterator[str]:
    """The second must take each value that the first does. And -1 is not the largest `unsigned
    long`."""
    for var in (var for var in (*a.params, *a.results) if var in (*b.params, *b.results)):
        ours = a.integer_types.get(var)
        theirs = b.integer_types.get(var)
        if not (ours and theirs) or ours[1:] == theirs[1:]:
            continue
        is_too_narrow = var in b.params and not theirs.low <= ours.low <= ours.high <= theirs.high
        if is_too_narrow or (64, False) in (ours[1:], theirs[1:]):
            yield f"`{var}` is `{ours.name}` in the first, but `{theirs.name}` in the second"


def _different_first_values(a: Program, b: Program) -> Iterator[str]:
    for var in (var for var in a.module.main.params if var in b.module.main.params):
        usual = None if var.type.is_address else 0
        ours, theirs = (program.outline.first_values.get(var.name, usual) for program in (a, b))
        if ours != theirs:
            texts = ["any array" if v is None else value_text(v)[:60] for v in (ours, theirs)]
            yield f"`{var}` starts as {texts[0]} in the first, but as {texts[1]} in the second"
