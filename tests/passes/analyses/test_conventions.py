"""Where courses differ: unbounded integers, widening, and the definitions at the start."""

import math
import re

import toyc
from tests.support import SHARED, cli, needs_shared, parse

COUNT = "x := 0; while c > 0 do x := x + 1; [print x]^9"


def at_9(text, name="interval", **options):
    return toyc.analyze(parse(text), name, **options).functions["main"]["9"]["entry"]


def test_the_books_intervals_and_constants():
    assert at_9(COUNT, integers="unbounded") == ["c=[-∞,0]", "x=[0,+∞]"]
    assert at_9(COUNT) == ["c=[min,0]"]
    wide = f"x := {2**62}; x := x * 4; [skip]^9"
    assert (at_9(wide, "const"), at_9(wide, "const", integers="unbounded")) == (
        ["x=0"],
        [f"x={2**64}"],
    )


def test_squaring_cannot_fill_the_memory():
    text = "x := 3; " + "x := x * x; " * 60 + "[skip]^9"
    assert at_9(text, integers="unbounded") == [f"x=[{2**256},+∞]"]
    assert at_9(text, "const", integers="unbounded") == []


def test_a_note_names_the_option_only_where_a_bound_is_lost(write):
    assert "--integers unbounded" in cli("analyze", "interval", write("a.w", COUNT)).err
    assert not cli("analyze", "interval", write("b.w", "x := 0; while x < 9 do x := x + 1")).err


def test_delay_and_thresholds():
    flip = "x := 0; while c > 0 do (if x = 0 then x := 1); [skip]^9"
    assert "x=[0,+∞]" in at_9(flip, integers="unbounded")
    assert "x=[0,1]" in at_9(flip, integers="unbounded", widening_delay=2)
    until = "x := 0; while c > 0 do (if x != 50 then x := x + 1); [skip]^9"
    assert "x=[0,+∞]" in at_9(until, integers="unbounded", widening_delay=2)
    assert "x=[0,50]" in at_9(until, integers="unbounded", thresholds=True)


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
        table = toyc.analyze(program, "interval", integers="unbounded").functions["main"]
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
