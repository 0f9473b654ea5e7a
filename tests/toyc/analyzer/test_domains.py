"""Tables of the value analyses, worked out from their definitions."""

import pytest

import toyc
from tests.support import parse
from toyc.analyzer.catalogue import named


def last(text, name, side="entry", **options):
    rows = toyc.analyze(parse(text), name, **options).functions["main"]
    return [row[side] for row in rows.values()][-1]


COUNTING = "i := 0; while i < 14 and i < 40 do i := i + 4; print i"


@pytest.mark.parametrize(
    ("name", "text", "facts"),
    [
        ("interval", COUNTING, ["i=[14,17]"]),
        ("congruence", COUNTING, ["i=4Z"]),
        ("parity", COUNTING, ["i=even"]),
        ("interval+congruence", COUNTING, ["i=16", "i=[16,16]"]),
        (
            "interval",
            "i := 0; while i < 20 do i := i + 1; k := 0; while k < 5 do k := k + 1; print i",
            ["i=[20,20]", "k=[5,5]"],
        ),
        ("interval", "c := rand(6, 8) / rand(0, 4); z := 0; e := c / z; print e", ["⊥"]),
        (
            "sign",
            "d := 0; if d != 0 and 12 mod d = 0 then r := 1 else r := -1; skip",
            ["d=0", "r=-"],
        ),
    ],
)
def test_the_last_entry(name, text, facts):
    assert last(text, name) == facts


def test_a_divisor_of_zero_adds_nothing_to_a_quotient():
    assert "c=[1,8]" in last("a := rand(6, 8); b := rand(0, 4); c := a / b; print c", "interval")


def test_narrowing_can_be_switched_off():
    text = "i := 0; while i < 20 do i := i + 1; print i"
    assert last(text, "interval", narrowing=False, integers="unbounded") == ["i=[20,+∞]"]


def test_an_octagon_does_not_forget_that_sums_wrap():
    assert "x-y=-1" in last("y := x + 1; skip", "octagon", integers="unbounded")
    assert last("y := x + 1; skip", "octagon", integers="wrapping") == []


@pytest.mark.parametrize("context", ["call-string:0", "functional"])
def test_an_octagon_keeps_a_relation_through_a_call(context):
    text = "fun next(n) { return n + 1 }; read a; b := next(a); print b"
    assert "a-b=-1" in last(text, "octagon", context=context, integers="unbounded")


@pytest.mark.parametrize(
    "name", ["sign", "interval", "parity", "congruence", "octagon", "interval+parity"]
)
def test_a_fact_parses_what_it_shows(name):
    text = "x := rand(0, 9); y := 4 * x + 1; z := x + 2; if z > 5 then w := -3; print y, z, w"
    solved = toyc.analyze(parse(text), name).solved["main"]
    for state in solved.state.values.values():
        shown = solved.show(state)
        assert solved.show(solved.analysis.parse(shown)) == shown


def test_the_end_has_a_row_where_ways_meet_there():
    result = toyc.analyze(parse("if q > 0 then s := 2 else s := -2"), "sign")
    assert result.to_json()["end"] == {"main": ["s={-,+}"]}
    assert str(result).splitlines()[-2].split() == ["end", "{s={-,+}}"]


def test_only_domains_make_a_product():
    with pytest.raises(toyc.ToycError, match="`lv` is none"):
        named("interval+lv")


def test_a_function_that_is_never_called_may_ignore_a_pointer():
    text = """void todo(int *q) { }
    int twice(int n) { int x = n; int *p = &x; *p = *p * 2; return x; }
    int main() { return twice(4); }"""
    assert last(text, "const", context="call-string:1") == ["result=8"]


def test_a_plugin_without_hooks_follows_a_value_through_a_call(tmp_path):
    (plugin := tmp_path / "taint.py").write_text("""
from toyc.plugin import Analysis, Powerset, Read
class Taint(Analysis):
    lattice = Powerset()
    def boundary(self): return frozenset()
    def transfer(self, instr, tainted):
        if isinstance(instr, Read) or tainted & set(instr.reads):
            return tainted | set(instr.writes)
        return tainted - set(instr.writes)
""")
    text = "fun id(x) { return x }; read s; a := id(s); b := id(1); print a"
    assert last(text, "taint", context="functional", plugins=[plugin]) == ["a", "s"]


def test_a_store_through_a_pointer_may_make_a_variable_zero():
    assert last("x := 5; p := &x; *p := 0; print x", "is-zero") == ["x"]
