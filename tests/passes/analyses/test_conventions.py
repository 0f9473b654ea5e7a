"""Where courses differ: unbounded integers, widening, and the definitions at the start."""

import math
import re

import toyc
from tests.support import SHARED, cli, needs_shared, parse

COUNT = "x := 0; while c > 0 do x := x + 1; [print x]^9"


def at_9(text, name="interval", **options):
    return toyc.analyze(parse(text), name, **options).functions["main"]["9"]["entry"]


def test_the_books_intervals_and_constants():
    assert at_9(COUNT) == ["c=[-∞,0]", "x=[0,+∞]"]
    assert at_9(COUNT, integers="wrapping") == ["c=[min,0]"]
    wide = f"x := {2**62}; x := x * 4; [skip]^9"
    assert (at_9(wide, "const", integers="wrapping"), at_9(wide, "const")) == (
        ["x=0"],
        [f"x={2**64}"],
    )


def test_squaring_cannot_fill_the_memory():
    text = "x := 3; " + "x := x * x; " * 60 + "[skip]^9"
    assert at_9(text) == [f"x=[{2**256},+∞]"]
    assert at_9(text, "const") == []


def test_a_table_counts_as_the_books_do_and_says_so(write):
    text = "i := 0; while i < 10 do [i := i + 1]^9"
    path = write("a.w", text)
    assert at_9(text, "sign") == ["i={0,+}"]
    legend = "Integers are unbounded. A variable that is not listed may have any value."
    for more in [], ["--blank", "--format", "csv"], ["--format", "dot"]:
        assert legend in cli("analyze", "sign", path, *more).out
    assert "wrap at 64 bits" in cli("analyze", "sign", path, "--integers", "wrapping").out
    assert "not listed is not 0" in cli("analyze", "is-zero", path).out
    assert "Integers" not in cli("analyze", "lv", path).out


def test_brils_integers_wrap():
    text = f"@main {{ a: int = const {2**62}; b: int = mul a a; print b; }}"
    result = toyc.analyze(parse(text), "const")
    assert result.to_json()["integers"] == "wrapping"
    assert "b=0" in result.functions["main"]["3"]["entry"]


def test_only_a_product_that_wraps_makes_zero_of_other_numbers():
    text = f"x := {2**32}; y := x * x; z := {2**32} * {2**32}; [skip]^9"
    assert at_9(text, "is-zero") == []
    assert at_9(text, "is-zero", integers="wrapping") == ["y", "z"]


def test_delay_and_thresholds():
    flip = "x := 0; while c > 0 do (if x = 0 then x := 1); [skip]^9"
    assert "x=[0,+∞]" in at_9(flip)
    assert "x=[0,1]" in at_9(flip, widening_delay=2)
    until = "x := 0; while c > 0 do (if x != 50 then x := x + 1); [skip]^9"
    assert "x=[0,+∞]" in at_9(until, widening_delay=2)
    assert "x=[0,50]" in at_9(until, thresholds=True)


def test_only_inputs_defined():
    text = "if a > 0 then [skip]^8; [x := a]^9"
    assert at_9(text, "rd") == ["(a,?)", "(x,?)"]
    assert at_9(text, "rd", defined="inputs") == ["(a,?)"]


@needs_shared
def test_a_courses_loops_get_intervals_at_least_as_tight_as_its_own():
    def ends(text):
        return [float(end.replace("∞", "inf")) for end in re.split("[;,]", text)]

    folder, looser = SHARED / "courses" / "cbyad+Static-Analyser", []
    for path in sorted(folder.glob("12_interval_loop*")):
        program = toyc.load(path)
        table = toyc.analyze(program, "interval").functions["main"]
        labels = {i.origin.line: i.label for i in program.module.main.instructions() if i.label}
        recorded = {}
        answer = (folder / "answers" / f"{path.name}.expected.txt").read_text("utf-8")
        for line, facts in re.findall(r"\.c:(\d+)\.\S+ \[(.*)\]", answer):
            for x, interval in re.findall(r"(\w+) in \[(.*?)\]", facts):
                recorded.setdefault((int(line), x), []).extend(ends(interval))
        for (line, x), bounds in recorded.items():
            facts = table[labels[line]]["entry"]
            ours = dict(fact[:-1].split("=[") for fact in facts if fact != "⊥")
            low, high = ends(ours[x]) if x in ours else (-math.inf, math.inf)
            if facts != ["⊥"] and (low < min(bounds) or high > max(bounds)):
                looser.append((path.name, line, x, low, high, bounds))
    assert looser == []


def test_in_c_nothing_signed_overflows_but_what_is_unsigned_wraps():
    text = """int main(void) {
        int i = 0; unsigned long u = 4294967296ul; int bits = 12 & 6;
        u = u * u;
        while (i < 10) i = i + 1;
        return 0;
    }"""
    program = toyc.parse(text, language="c")
    signs, constants = (toyc.analyze(program, name) for name in ("sign", "const"))
    assert "Signed integers never overflow." in str(signs)
    assert "i={0,+}" in signs.functions["main"]["6"]["entry"]
    assert constants.functions["main"]["6"]["entry"] == ["bits=4", "u=0"]
