"""What a pass says is held against the IR before and after it, and against a run of each."""

import re
import zlib
from collections import Counter

import networkx
import pytest

import toyc
from passes.driver.levels import TRANSFORMS
from passes.ir.instructions import Branch, Call, Jump
from passes.transforms.framework import Log, transform
from tests.passes.transforms.test_outcomes import AFTER_ROTATION
from tests.support import optimised, parse
from toyc.execution.engines import prepared
from toyc.workbench.fuzzer import random_program

LIMITS = toyc.Limits(fuel=3000)
#: These keep a loop, which then runs only on some inputs or for some of its iterations.
BYPASSING = ("induction", "unroll-partly", "replace-tests")


def text_of(instr):
    return re.sub(r"^if (.*) goto \S+ else \S+$", r"\1", str(instr))


def bag(name, instrs):
    return Counter((name, text_of(i), i.origin) for i in instrs if not isinstance(i, Jump))


def graph_of(function):
    """Between single instructions."""
    graph = networkx.DiGraph()
    for block in function.blocks.values():
        networkx.add_path(graph, list(block))
        for target in block.successors:
            graph.add_edge(block.terminator, next(iter(function.blocks[target])))
    first = next(iter(function.entry))
    return graph.subgraph({first, *networkx.descendants(graph, first)})


def reachable_text(module):
    return [sorted(map(str, graph_of(function))) for function in module]


def depth(graph, instr):
    """In how many loops it stands: take the entries out of its cycles until none is left."""
    count, whole = 0, graph
    while True:
        own = next(c for c in networkx.strongly_connected_components(graph) if instr in c)
        if len(own) == 1:
            return count
        inner = {i for i in own if own.issuperset(whole.predecessors(i))}
        count, graph, whole = count + 1, graph.subgraph(inner), graph
        if instr not in inner:
            return count


def meets(graph, start, origin, touched):
    """Does each way from `start` come to this origin, or to the end if it is None, before any other
    labelled instruction that the pass has left alone?"""
    stack, seen = [start], {start}
    while stack:
        onward = list(graph.successors(stack.pop()))
        if not onward and origin is not None:
            return False
        for instr in (i for i in onward if i not in seen):
            seen.add(instr)
            if instr.origin == origin and not isinstance(instr, Jump):
                continue
            if instr.label and not isinstance(instr, Jump) and instr.origin not in touched:
                return False
            stack.append(instr)
    return True


def is_at_its_place(remark, before, after, touched):
    place, instr = remark.place, remark.new[0]
    old, new = (graph_of(module.functions[remark.function]) for module in (before, after))
    if instr not in new:
        return True  # No path reaches it.
    if place.loop:
        tests = [i for i in new if i.origin == place.loop and isinstance(i, Branch | Jump)]
        stood = max(depth(old, i) for i in old if i.origin == instr.origin)
        return depth(new, instr) < stood and any(networkx.has_path(new, instr, i) for i in tests)
    return (
        (not place.is_the_start or meets(new.reverse(), instr, None, touched))
        and (not place.after or meets(new.reverse(), instr, place.after, touched))
        and (not place.before or meets(new, instr, place.before, touched))
    )


def counts_in_main(program, module):
    """By origin, how often a run comes to it. None if that run does not finish."""
    runnable = program.with_module(module).runnable().module
    inputs = {p.name: 3 for p in runnable.main.params}
    calls = [i.callee for f in module for i in f.instructions() if isinstance(i, Call)]
    if any(p.type.name != "int" for p in runnable.main.params) or "main" in calls:
        return None
    with prepared(runnable, "interp") as engine:
        if engine.run(inputs, LIMITS).status != "ok":
            return None
        executed, counts = engine.executions(), Counter()
    for instr in runnable.main.instructions():
        counts[instr.origin] += 0 if isinstance(instr, Jump) else executed.get(instr, 0)
    return counts


def untruths(program, name, before, after, remarks):
    if not remarks and reachable_text(before) != reachable_text(after):
        yield "a change has no remark"
    expected, found = Counter(), Counter()
    for module, instrs in ((before, expected), (after, found)):
        for function in module:
            instrs.update(bag(function.name, function.instructions()))
    for remark in remarks:
        expected.update(bag(remark.function, remark.new))
        expected.subtract(bag(remark.function, remark.old))
    for key in {*expected, *found}:
        if expected[key] != found[key]:
            yield f"by the remarks {key} stands {expected[key]} times, but {found[key]} in the IR"

    touched = {instr.origin for remark in remarks for instr in (*remark.old, *remark.new)}
    last_placed = {remark.new[0]: remark for remark in remarks if remark.place}
    for remark in remarks:
        if said := re.match(r"(inserted|moved|removed) `(.*?)`", remark.text):
            named = map(text_of, remark.new or remark.old)
            if remark.kind != said[1] or said[2] not in named:
                yield f"its words are not its value: {remark}"
        is_the_last_move = remark.place and last_placed[remark.new[0]] is remark
        if is_the_last_move and not is_at_its_place(remark, before, after, touched):
            yield f"it is not {remark.place}: {remark.text}"

    if name not in BYPASSING and "main" in before.functions:
        old, new = (counts_in_main(program, module) for module in (before, after))
        for origin in old.keys() - touched if old and new else ():
            if old[origin] != new[origin]:
                yield f"{origin} has moved with no remark"


def complaints(program, pipeline):
    log, stages, found = Log(explain=True), [program.to_optimise().module.copy()], []

    def observe(name, module):
        stages.append(module.copy())
        steps = untruths(program, name, *stages[-2:], log.remarks)
        found.extend(f"{name}: {text}" for text in steps)
        log.remarks.clear()

    pipeline.apply(program, log, observe)
    found += [f"nothing changed, but: {r.text}" for r in log.remarks if r.old or r.new]
    return found


@pytest.mark.parametrize("name", [*TRANSFORMS, "O1", "O2"])
def test_remarks_are_true_and_no_change_lacks_one(name, pytestconfig):
    pipeline = toyc.Pipeline(f"rotate,cleanup,flatten,{name}" if name in AFTER_ROTATION else name)
    first = zlib.crc32(name.encode())
    for seed in range(first, first + pytestconfig.getoption("programs")):
        text, language = random_program(seed, ("while", "bril", "tac", "c"), pipeline.names)
        assert complaints(toyc.parse(text, language=language), pipeline) == [], text


def hoisting_in_silence(function, context):
    (body,) = (b for b in function.blocks.values() if any(i.label == "2" for i in b.body))
    function.entry.body.append(body.body.pop(0))
    context.note(function.entry.terminator, "did something")


def claiming_to_hoist(function, context):
    test, instr = (i for i in function.instructions() if i.label in ("1", "2"))
    place = toyc.optimize(parse(LOOP), "licm", explain=True, check=False).remarks[0].place
    context.remark(instr, "moved it", old=[instr], new=[instr], place=place)
    function.replace({test: [test.clone()]})


def removing_another(function, context):
    first, second = (i for i in function.instructions() if i.label in ("2", "3"))
    context.remark(first, "removed `{0}`", "", first, old=[first])
    function.replace({second: []})


LOOP = "while n > 0 do (k := a * b; print k; n := n - 1)"


@pytest.mark.parametrize(
    ("lie", "complaint"),
    [
        (hoisting_in_silence, "has moved with no remark"),
        (claiming_to_hoist, "it is not in front of the loop"),
        (removing_another, "times, but"),
    ],
)
def test_the_oracle_finds_a_lie(lie, complaint):
    found = complaints(parse(LOOP), toyc.Pipeline(transform(lie.__name__)(lie)))
    assert any(complaint in text for text in found), found


def test_licm_does_not_say_that_it_moved_an_assignment_that_stays():
    text = "1: v = 1\n2: if k >= n goto 7\n3: if k < 3 goto 5\n4: v = p + 5\n5: k = k + 1\n"
    program = toyc.parse(text + "6: goto 2\n7: return v", language="tac")
    (remark,) = toyc.optimize(program, "licm", explain=True).remarks
    assert remark.text == "computed p + 5 in front of its loop, but left the assignment to v"
    assert (remark.kind, list(map(str, remark.new))) == ("replaced", ["T_1 := p + 5", "v := T_1"])


def test_each_insertion_has_a_remark_on_its_edge():
    text = "if [c > 0]^1 then ([x := a]^2; [y := x + 1]^3) else [skip]^4; [z := x + 1]^5"
    for passes, edges in ("pre-busy", [("2", "3"), ("1", "4")]), ("pre", [("4", "5")]):
        inserted = [r for r in optimised(text, passes).remarks if r.kind == "inserted"]
        assert sorted(r.place.edge for r in inserted) == sorted(edges)
