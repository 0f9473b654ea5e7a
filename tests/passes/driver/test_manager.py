import ast
import sys

import pytest

from passes.driver.manager import PassManager, Repeat, Then
from passes.driver.units import Units
from passes.ir.instructions import Skip
from passes.transforms.framework import Log, transform
from tests.support import ROOT, optimised, parse
from toyc.workbench.random_programs.while_ import random_while


def manager():
    return PassManager(Units(parse("x := 1").module, Log(), "none"))


def test_a_group_runs_the_groups_in_it():
    runs = []
    grow = transform("grow")(lambda function, _: function.entry.body.append(Skip()))
    count = transform("count")(lambda function, _: runs.append(function.size))
    manager().run([Then([grow, Repeat([grow, Then([grow, count])], times=2)])])
    assert runs == [5, 7]


def test_a_pass_is_rerun_only_after_a_change():
    runs = []

    @transform("idle")
    def idle(function, context):
        runs.append("idle")

    @transform("busy")
    def busy(function, context):
        runs.append("busy")
        function.entry.body.append(Skip())

    manager().run([Repeat([idle], times=5), idle, busy, idle])
    assert runs == ["idle", "busy", "idle"]


def test_facts_are_cached_until_the_function_changes():
    sizes = []

    def size(facts):
        sizes.append(facts.function.size)

    ask, again = (transform(name)(lambda _, context: context.get(size)) for name in "ab")
    grow = transform("grow")(lambda function, _: function.entry.body.append(Skip()))
    manager().run([ask, again, grow, ask])
    assert sizes == [2, 3]


def test_a_large_function_says_that_it_hit_a_budget():
    (remark,) = optimised("x := x*x + a;" * 2100, "dce").log.budgets
    assert "regions" in remark.text


@pytest.mark.parametrize("seed", range(20))
def test_o1_copies_no_test_but_that_of_a_loop(seed):
    result = optimised(random_while(seed), "O1")
    before, now = (str(module).count(" if ") for module in (result.original.module, result.module))
    assert now <= before + result.log.changes["rotate"]
    assert result.log.changes["rotate"] <= result.original.source.text.count("while")


def test_the_middle_end_imports_only_the_standard_library():
    imported = set()
    for path in (ROOT / "passes").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"passes"}
