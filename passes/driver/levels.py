"""Every transform by name, and each optimisation level as a list of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

from passes.driver.manager import Group, Repeat, Step, Then, UnlessHuge
from passes.driver.region_units import IfLarge, Resize
from passes.driver.regions import RegionSizes
from passes.transforms.calls.call_constants import propagate_across_calls
from passes.transforms.calls.inlining import inline_calls, inline_for_size
from passes.transforms.calls.tail_recursion import eliminate_tail_recursion
from passes.transforms.control_flow.cleanup import clean_up
from passes.transforms.control_flow.common_code import merge_arms
from passes.transforms.control_flow.constant_placement import place_constants
from passes.transforms.control_flow.jump_threading import thread_jumps
from passes.transforms.control_flow.layout import lay_out_blocks, lay_out_for_size
from passes.transforms.control_flow.short_circuits import split_tests
from passes.transforms.dead_code.dead_assignments import eliminate_dead_code
from passes.transforms.dead_code.dead_stores import eliminate_dead_stores
from passes.transforms.dead_code.mark_and_sweep import mark_and_sweep
from passes.transforms.dead_code.sinking import sink_assignments
from passes.transforms.framework import Prerequisite, Transform
from passes.transforms.loops.closed_forms import replace_by_closed_forms
from passes.transforms.loops.exit_tests import replace_tests
from passes.transforms.loops.invariant_code import hoist_invariants
from passes.transforms.loops.loop_rotation import (
    rotate_for_invariants,
    rotate_for_size,
    rotate_loops,
)
from passes.transforms.loops.partial_unrolling import unroll_partly
from passes.transforms.loops.promotion import promote_cells
from passes.transforms.loops.reassociation import reassociate
from passes.transforms.loops.strength_reduction import reduce_strength
from passes.transforms.loops.unrolling import unroll_for_size, unroll_loops
from passes.transforms.loops.unswitching import unswitch_loops
from passes.transforms.redundancy.busy_code_motion import busy_code_motion
from passes.transforms.redundancy.common_subexpressions import eliminate_common_subexpressions
from passes.transforms.redundancy.flatten import flatten
from passes.transforms.redundancy.hoisting import hoist_code
from passes.transforms.redundancy.lazy_code_motion import lazy_code_motion, tidy_code_motion
from passes.transforms.redundancy.value_numbering import number_values
from passes.transforms.values.coalescing import coalesce
from passes.transforms.values.constant_folding import fold_constants
from passes.transforms.values.constant_propagation import propagate_constants
from passes.transforms.values.copy_propagation import propagate_copies
from passes.transforms.values.implications import use_implications
from passes.transforms.values.leaving_ssa import leave_ssa
from passes.transforms.values.normal_form import normalise
from passes.transforms.values.offsets import use_offsets
from passes.transforms.values.ranges import decide_by_ranges
from passes.transforms.values.renaming import split_webs
from passes.transforms.values.scalars import replace_blocks_by_variables
from passes.transforms.values.sweep import sweep

O1: list[Step] = [
    fold_constants,
    mark_and_sweep,
    propagate_constants,
    eliminate_dead_code,
    rotate_for_invariants,
    hoist_invariants,
    Repeat([lazy_code_motion, propagate_copies, propagate_constants, eliminate_dead_code], times=3),
    coalesce,
    clean_up,
    place_constants,
]

_SIMPLIFY: list[Step] = [number_values, eliminate_dead_code, clean_up]
_TIDY: list[Step] = [flatten, split_webs, propagate_copies, *_SIMPLIFY]

O2: list[Step] = [
    IfLarge([sweep, eliminate_dead_code, hoist_invariants]),
    # Make each function small, so that its size says what inlining it costs.
    split_webs,
    merge_arms,
    *_SIMPLIFY,
    eliminate_tail_recursion,
    propagate_across_calls,
    inline_calls,
    propagate_across_calls,
    clean_up,
    rotate_loops,
    Repeat(
        [
            flatten,
            split_webs,
            replace_blocks_by_variables,
            thread_jumps,
            Then([reassociate, flatten, eliminate_dead_code]),
            hoist_invariants,
            tidy_code_motion,
            propagate_copies,
            *_SIMPLIFY,
            UnlessHuge([use_implications]),
            replace_by_closed_forms,
            UnlessHuge([unroll_loops]),
            unswitch_loops,
            promote_cells,
            UnlessHuge([normalise, propagate_constants, decide_by_ranges]),
            eliminate_dead_stores,
            eliminate_dead_code,
        ],
        times=4,
    ),
    # These make loops faster but harder to see through, so they come when nothing else is left.
    UnlessHuge([Then([reduce_strength, *_TIDY])]),
    Then([unroll_partly, *_TIDY, use_offsets, eliminate_dead_code]),
    Then([replace_tests, eliminate_dead_code]),
    Then([split_tests, *_TIDY]),
    Then([merge_arms, clean_up, eliminate_dead_code]),
    UnlessHuge([Then([hoist_code, propagate_copies, eliminate_dead_code, merge_arms])]),
    clean_up,
    flatten,
    sink_assignments,
    split_webs,
    coalesce,
    clean_up,
    place_constants,
    lay_out_blocks,
]


#: `small-regions` treats any function as a large one, so that small programs test that too.
SETTINGS: dict[str, list[Step]] = {"small-regions": [Resize([], RegionSizes(10, 16))]}


#: The names that other compilers have for our passes.
USUAL_NAMES = {"sroa": "scalars", "simplify-cfg": "cleanup", "gvn": "value-numbering"}
USUAL_NAMES |= {"sccp": "const-prop", "lcm": "pre", "ipcp": "call-constants"}
USUAL_NAMES |= {"lftr": "replace-tests", "webs": "rename"}


def one_round(steps: Sequence[Step], of_large: bool = False) -> list[Transform]:
    """What a function goes through, with each repetition taken once."""
    found: list[Transform] = []
    for step in steps:
        if not isinstance(step, Group):
            found.append(step)
        elif of_large or not isinstance(step, IfLarge):
            found += one_round(step.steps, of_large)
    return found


def transforms_in(steps: Sequence[Step]) -> list[Transform]:
    """Each once, in order of first use."""
    return list(dict.fromkeys(one_round(steps, of_large=True)))


def unmet(steps: Sequence[Step]) -> dict[Transform, list[Prerequisite]]:
    """The passes that run too early, each with the prerequisites that have not run by then."""
    found = dict[Transform, list[Prerequisite]]()
    done = set[str]()
    for transform in one_round(steps):
        if missing := [need for need in transform.needs if need.name not in done]:
            found.setdefault(transform, missing)
        done.add(transform.name)
    return found


def without(steps: Sequence[Step], name: str) -> list[Step]:
    kept: list[Step] = []
    for step in steps:
        first = step.steps[0] if isinstance(step, Then) else step
        if not (isinstance(first, Transform) and first.name == name):
            kept.append(
                replace(step, steps=without(step.steps, name)) if isinstance(step, Group) else step
            )
    return kept


def _exchanged(steps: Sequence[Step], substitutes: Mapping[Transform, Transform]) -> list[Step]:
    return [
        replace(step, steps=_exchanged(step.steps, substitutes))
        if isinstance(step, Group)
        else substitutes.get(step, step)
        for step in steps
    ]


#: For size: `O2` without the passes that copy whole loops, and with four others held back.
OS = _exchanged(
    reduce(without, ["unswitch", "unroll-partly", "replace-tests"], O2),
    {
        inline_calls: inline_for_size,
        rotate_loops: rotate_for_size,
        unroll_loops: unroll_for_size,
        lay_out_blocks: lay_out_for_size,
    },
)

LEVELS: dict[str, list[Step]] = {"O0": [], "O1": O1, "O2": O2, "Os": OS}

assert not any(map(unmet, LEVELS.values())), "a level runs a pass before its prerequisite"
_IN_NO_LEVEL = [eliminate_common_subexpressions, busy_code_motion, leave_ssa]
TRANSFORMS = {t.name: t for t in transforms_in([flatten, *_IN_NO_LEVEL, *O1, *O2])}
