import pytest

from passes.ir.expressions import TRUE, Const, Op, Var
from passes.ir.instructions import Assign, Call, Exit, Jump, Print, Store
from passes.ir.types import BOOL
from passes.ir.verifier import BrokenIR, verify
from tests.support import parse

x, twice = Var("x"), Print([Const(1)])


@pytest.mark.parametrize(
    ("added", "complaint"),
    [
        ([Jump("entry")], "cannot stand in the body"),
        ([twice, twice], "two places"),
        ([Assign(x, TRUE)], "x is int, but its value true is bool"),
        ([Assign(Var("x", BOOL), TRUE)], "both int and bool"),
        ([Assign(x, Op("add", x, TRUE))], "add takes"),
        ([Store(x, x, x)], "takes a pointer"),
        ([Call(None, "f", [])], "no function @f"),
    ],
)
def test_a_bad_instruction_is_refused(added, complaint):
    module = parse("x := x + 1").module
    module.main.entry.body += added
    with pytest.raises(BrokenIR, match=complaint):
        verify(module)


@pytest.mark.parametrize(
    ("end", "complaint"),
    [(Jump("nowhere"), "missing"), (Jump("entry"), "the entry"), (Exit(()), "the results")],
)
def test_a_bad_terminator_is_refused(end, complaint):
    module = parse("x := x + 1").module
    module.main.entry.terminator = end
    with pytest.raises(BrokenIR, match=complaint):
        verify(module)
