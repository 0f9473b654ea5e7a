"""No run contradicts our tables, and runs do contradict tables with a planted fault."""

import pytest

import toyc
from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.expression_sets import ExpressionSets
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.reaching_definitions import ReachingDefinitions
from passes.analyses.book.truly_live import TrulyLive
from passes.analyses.book.variants.uninitialised import Uninitialised
from passes.analyses.book.very_busy_expressions import VeryBusyExpressions
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.points_to_flow import PointsToFlow
from passes.analyses.memory.steensgaard import AliasClasses
from passes.analyses.values.constants import Constants
from passes.analyses.values.domains.congruences import Congruence
from passes.analyses.values.domains.octagons import Octagons
from passes.analyses.values.domains.parity import Parity
from passes.analyses.values.domains.signs import Sign
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.analyses.values.intervals import IntervalDomain
from passes.analyses.values.is_zero import IsZero
from passes.ir import operators as op
from passes.ir.expressions import Op, Var, operations
from passes.ir.instructions import Branch, Print, Read, Store
from tests.support import first_and_further, parse
from toyc.analyzer.against_runs.table_check import check_table
from toyc.workbench.analysis_fuzzer import AnalysisCampaign
from toyc.workbench.fuzzer import GENERATORS

WITH_A_MEANING = [
    *("sign", "interval", "const", "parity", "congruence", "octagon", "interval+congruence"),
    *("is-zero", "uninitialised", "rd", "ud", "du", "lv", "true-lv", "ae", "vb"),
    *("points-to", "points-to-flow", "alias"),
]


def first_objection(name, seeds, plugins=()):
    campaign = AnalysisCampaign(name, list(GENERATORS), toyc.Pipeline(plugins=plugins))
    for seed in seeds:
        text, language = campaign.program(seed)
        program = toyc.parse(text, language=language)
        if lines := campaign.objections(program, campaign.options(seed, program)):
            return "\n".join([*lines, text])
    return None


@pytest.mark.parametrize("name", WITH_A_MEANING)
@first_and_further(6, 21)
def test_no_run_contradicts_a_table(name, seeds):
    assert first_objection(name, seeds) is None


@pytest.mark.parametrize("name", ["thirds", "copies"])
def test_no_run_contradicts_the_examples(name):
    assert first_objection(name, range(18), [f"docs/examples/{name}.py"]) is None


def mistaking(operator, other):
    def forward(right, self, node, args):
        return right(self, Op(other, *node.args) if node.operator is operator else node, args)

    return forward


def ignoring(kind, otherwise=lambda *args: 0):
    return lambda right, self, i, *rest: (
        otherwise(*rest) if isinstance(i, kind) else right(self, i, *rest)
    )


def unchanged(fact):
    return fact


def skipped_operand_traps(right, self, test, outcome, state, *_):
    """The fault that `sign` was released with: an operand traps although it is skipped."""
    traps = state is not None and any(
        self.states.assign(state, Var("t"), part) is None for part in operations(test)
    )
    return None if traps else right(self, test, outcome, state)


PLANTED = [
    ("sign", ValueAnalysis, "given", skipped_operand_traps),
    ("sign", Sign, "forward", mistaking(op.SUB, op.ADD)),
    ("sign", ValueAnalysis, "transfer", ignoring(Read, unchanged)),
    ("interval", IntervalDomain, "forward", mistaking(op.MUL, op.ADD)),
    ("interval", IntervalDomain, "backward", lambda right, self, node, args, result: right(
        self, Op(op.LT, *node.args) if node.operator is op.LE else node, args, result)),
    ("interval", ValueAnalysis, "transfer", ignoring(Store, unchanged)),
    ("parity", Parity, "forward", mistaking(op.ADD, op.MUL)),
    ("congruence", Congruence, "forward", mistaking(op.DIV, op.MUL)),
    ("octagon", Octagons, "assume_atom", lambda right, self, s, t, *_: right(self, s, t, True)),
    ("octagon", ValueAnalysis, "restore", lambda right, self, call, before, after: before),
    ("const", Constants, "transfer", ignoring(Store, unchanged)),
    ("is-zero", IsZero, "may_hold_after", lambda right, self, x, i, may: may(x)),
    ("uninitialised", Uninitialised, "kill", lambda right, self, i: self.bits(i.reads)),
    ("rd", ReachingDefinitions, "gen", ignoring(Store)),
    ("ud", ReachingDefinitions, "kill", lambda right, self, i: self.about(i.reads + i.writes)),
    ("lv", LiveVariables, "gen", ignoring(Branch)),
    ("true-lv", TrulyLive, "transfer", ignoring(Print, unchanged)),
    ("ae", AvailableExpressions, "gen", lambda right, self, i: self.evaluated(i)),
    ("ae", ExpressionSets, "changed_by", ignoring(Store)),
    ("vb", VeryBusyExpressions, "kill", ignoring(Read)),
    ("points-to-flow", PointsToFlow, "transfer", lambda right, self, i, fact: (
        fact if fact and i.dest in fact and i.reads else right(self, i, fact))),
    ("points-to", PointsTo, "_constraints", lambda right, self, move: (
        [] if move.source.base and not isinstance(move.source.base, str) else right(self, move))),
    ("alias", AliasClasses, "_unite", lambda right, self, a, b: None),
]  # fmt: skip


def plant(monkeypatch, owner, method, wrong):
    right = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *args: wrong(right, *args))


@pytest.mark.parametrize(("name", "owner", "method", "wrong"), PLANTED)
def test_a_planted_fault_is_caught(monkeypatch, name, owner, method, wrong):
    plant(monkeypatch, owner, method, wrong)
    assert first_objection(name, range(1000))


def checked(text, name, **options):
    program = parse(text)
    result = toyc.analyze(program, name, **options)
    return check_table(result, program, plugins=options.get("plugins", ()))


def test_the_report_names_the_cell_the_input_the_path_and_the_test(monkeypatch):
    text = "if q > 40 then d := 0 else d := 4; print d"
    plant(
        monkeypatch,
        ValueAnalysis,
        "assume",
        lambda right, self, b, way, s: right(self, b, False, s),
    )
    found = checked(text, "interval").contradiction
    assert (found.cell, found.args, found.path) == ("entry(2)", ["q=41"], ["1", "2"])
    assert found.values["q"] == "41" and "the true way of the test [q > 40]^1" in found.culprit


PLUGIN = """
from toyc.plugin import *
class Mine(Analysis):
    name, lattice = "mine", {lattice}
    def boundary(self): return {boundary}
    def transfer(self, instr, fact): {transfer}
"""


@pytest.mark.parametrize(
    ("lattice", "boundary", "transfer", "law"),
    [
        ("Powerset()", "frozenset()", "return fact ^ {instr.dest}", "not monotone"),
        ("Powerset()", "set()", "fact |= {instr.dest}; return fact", "changed in place"),
        (
            "type('L', (Lattice,), dict(bottom=0, join=lambda s, a, b: a or b))()",
            "1",
            "return fact and fact + 1",
            "no upper bound",
        ),
    ],
)
def test_a_broken_law_is_named(tmp_path, lattice, boundary, transfer, law):
    plugin = tmp_path / "mine.py"
    plugin.write_text(PLUGIN.format(lattice=lattice, boundary=boundary, transfer=transfer))
    report = checked("x := 1; y := 2; x := 3", "mine", plugins=[plugin])
    assert law in report.broken_law and not report.ok
    assert "only the laws were tested" in report.lines()[0]


def test_a_meaning_may_look_at_the_whole_run(tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        PLUGIN.format(lattice="Powerset()", boundary="frozenset()", transfer="return fact")
        + "    def holds_in_run(self, fact, run, now):\n"
        + "        return all(x in fact for step in run[:now] for x in step.instr.writes)\n"
    )
    assert checked("skip; x := 1", "mine", plugins=[plugin]).contradiction.cell == "exit(2)"
