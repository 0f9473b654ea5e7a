"""The notation of lectures is read as their authors mean it, or refused with its cause."""

import pytest

import toyc
from tests.support import error_of

COUNTDOWN = "(1) s = 0\n(2) n = 4\n(3) if n <= 0 goto7\n(4) s = s + n\n(5) n = n - 1\n"
LABELLED = "n := 3\nLABEL top\nIF n > 0 THEN body ELSE out\nLABEL body\nprint n\nn := n - 1\n"
SETS_G = "func f()\n{}\nendfunc\ng = 1\ncall f, 0\nprint g"


@pytest.mark.parametrize(
    ("language", "text", "printed"),
    [
        ("tac", COUNTDOWN + "(6) goto3\n(7) print s", "10"),
        ("tac", LABELLED + "GOTO top\nLABEL out", "3 2 1"),
        (None, LABELLED + "GOTO top\nLABEL out", "3 2 1"),
        ("tac", "label = 2\nprint label", "2"),
        ("indented", "n = 7\nwhile n > 0:\n    n = n // 2  # halve it\n    print(n)", "3 1 0"),
        ("indented", "d = 2\nprint(12 // d // 3)", "2"),
        ("indented", "// about n\nn = 7 // the start value\nif n > 0: // so\n  print(n)", "7"),
        ("while", "x := [4, 4] + [1,1]; print x", "5"),
        ("while", "if [2, 2] > 1 then print [3, 3]", "3"),
        ("imp", "int x; x = [4, 4]; print x;", "4"),
        ("tac", "x = [4, 4]\nprint x", "4"),
        ("while", "x := 1; if x > 0 & x > 1 | x = 1 then print 1 else print 0", "1"),
        ("while", "x := 1; if x = 1 | x > 0 & x > 1 then print 1 else print 0", "1"),
        ("imp", "int x; x = 1; if ((x > 0) & (x > 1)) print 1; else print 0;", "0"),
        ("tac", "x = 1\nif x > 1 | x < 2 & x > 0 goto L\nprint 0\nL: print 1", "1"),
        ("while", "x := True; y := False; print x - y", "1"),
        ("while", "Null := 4; print Null", "4"),
        ("tac", SETS_G.format("local g\ng = 5\nprint g"), "5 1"),
        ("tac", "func f()\nt1 = 5\nreturn t1\nendfunc\nt1 = 1\nx = call f, 0\nprint t1", "1"),
        ("tac", "func f()\ni = 5\nreturn i\nendfunc\ni = 1\nprint i\ni = call f\nprint i", "1 5"),
    ],
)
def test_it_is_read_as_it_is_meant_and_written_back(write, language, text, printed):
    program = toyc.load(write("exercise.txt", text), language=language)
    assert " ".join(toyc.run(program, engine="interp").output) == printed
    assert " ".join(toyc.run(program.rewritten(), engine="interp").output) == printed


def test_a_range_is_a_choice():
    table = toyc.analyze(toyc.parse("x := [1, 6]; print x"), "interval").functions["main"]
    assert table["2"]["entry"] == ["x=[1,6]"]


@pytest.mark.parametrize("null", ["null", "Null", "NULL", "nil", "None"])
def test_null_makes_no_aliases(null):
    text = f"(0, r = {null}, 1) (1, t = {null}, 2) (2, r = new(), 3) (3, t = new(), 4)"
    classes = toyc.analyze(toyc.parse(text, language="edges"), "alias").functions["main"]["classes"]
    assert ["r"] in classes and ["t"] in classes


@pytest.mark.parametrize(
    ("language", "text", "place", "cause"),
    [
        ("tac", "L1: print 1\ngotoL1", "2:1", "may lack a space after `goto`"),
        ("tac", "t1 = 1\nprintt1", "2:1", "may lack a space after `print`"),
        ("tac", "n = 4\nL1: ifFalse n goto L2\n  goto L1:\nL2: print n", "3:10", "found `:`"),
        ("tac", "while n > 0:\n  n = n - 1", "1:1", "--from indented"),
        ("cfg", "A: x<-1\nA -> B [true], C [false]", "1:4", "may assign or compare"),
        ("cfg", "A: y = 0; x<-1\nA -> B, C", "1:11", "may assign or compare"),
        ("indented", "x = 1 // counter", "1:7", "may divide or start a comment"),
        ("while", "if x & 1 then skip", "1:6", "only between two tests"),
        ("while", "x := a | b", "1:8", "only between two tests"),
        ("while", "if x > 0 & read() > 0 then skip", "1:10", "write `&&`"),
        ("tac", SETS_G.format("g = g + 1"), "2:1", "cannot assign the global `g`"),
        ("tac", SETS_G.format("g = 5"), "2:1", "cannot assign the global `g`"),
        ("tac", SETS_G.format("g = 5\nprint g"), "2:1", "cannot assign the global `g`"),
        (
            "tac",
            "func f()\ng = 1\nendfunc\nfunc h()\ng = g + 1\nreturn g\nendfunc\ncall f\nx = call h",
            "5:1",
            "cannot assign the global `g`",
        ),
    ],
)
def test_it_is_refused_with_its_cause(language, text, place, cause):
    message = error_of(toyc.parse, text, language=language).partition("\n")[0]
    assert f":{place}: " in message and cause in message
