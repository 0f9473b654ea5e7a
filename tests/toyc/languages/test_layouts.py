"""A text means what its author meant, or gets a message that names the cause."""

import pytest

import toyc
from tests.support import PROGRAMS, cli, error_of
from tests.toyc.languages.layouts import misreadings
from toyc.languages.listings.building import ListingBuilder
from toyc.languages.listings.parser import _parser


def test_what_is_printed_reads_back_as_it_was():
    counts, found = misreadings(range(400))
    assert not found
    assert min(counts["tac"], counts["cfg"], counts["edges"]) > 80


def test_the_oracle_catches_a_reader_that_drops_an_edge(monkeypatch):
    fan = ListingBuilder.fan
    monkeypatch.setattr(
        ListingBuilder, "fan", lambda self, parts: fan(self, parts[:3]) + fan(self, parts)[2:]
    )
    _parser.cache_clear()
    try:
        assert misreadings(range(2, 200, 4))[1]
    finally:
        _parser.cache_clear()


@pytest.mark.parametrize(
    ("language", "text", "printed"),
    [
        ("tac", "to = 2\ni = 0\nL: if i > to goto end\ni = i + 1\ngoto L\nend: print i", "3"),
        ("tac", "; two\nt = 7 minus 1   ; t = 0\nprint t", "6"),
        ("tac", "input = 3; x = input; print x", "3"),
        ("tac", "x = -2\nif x <-1 goto L\nx = 0\nL: print x", "-2"),
        ("tac", "1） p = malloc()\n2） p[3] = 4\n3） print p[3]", "4"),
        ("tac", "b = 9 - 8\nb[2] = 5\nprint M[3]", "5"),
        ("while", "go := true; while go do go := not go; print go", "0"),
        ("while", "c := 8; do c := c - 3; until c < 0; print c", "-1"),
        ("while", "function f(k) { return 3 * k; } function main() { print f(2); }", "6"),
        ("while", "input w, h; print w * h", "24"),
        ("c", "x = 1\n++z\nprint(x, z)", "1 1"),
        (
            "indented",
            "s = 0\nwhile s < 5:\n  if s = 0:\n    s = 2\n  else:\n    s = s * 3\nprint s",
            "6",
        ),
        ("indented", "s := 1\nif s > 1 then\n  s := 2\n  s := 3\nprint s", "1"),
    ],
)
def test_meaning(language, text, printed):
    assert toyc.run(toyc.parse(text, language=language), input=[4, 6]).output == [printed]


@pytest.mark.parametrize(
    ("language", "text", "cause"),
    [
        ("tac", "x = x + 1 -- increment", "a remark or code"),
        ("tac", "x = 1 ; print result", "a remark or code"),
        ("tac", "1. g <- 5     3. goto 2\n2. g <- 1     4. print g", "two columns"),
        ("tac", "(1) g = 5;  (3) print g;\n(2) g = 1;", "two columns"),
        ("tac", "goto END\nEnd: print 1", "did you mean `End`"),
        ("tac", "(1) goto (2)\nprint 1", "may be the end"),
        ("tac", "c = φ(a, b)", "φ-functions"),
        ("cfg", "A: i = 0\nA -> B [true], C [false]", "need a test"),
        ("cfg", "A -> B\n  C\nB -> C", "go on with the edges"),
        ("while", "program demo; begin skip end.", "Pascal's header"),
        ("while", "while x > 0:\n  x = 0", "--from indented"),
    ],
)
def test_cause(language, text, cause):
    assert cause in error_of(toyc.parse, text, language=language)


@pytest.mark.parametrize(
    ("language", "text", "words"),
    [
        ("tac", "(2) x = 1\n(1) x = 2", "before it by the numbers"),
        ("while", "y := x [1];\nz := y [2]", "would be a label"),
    ],
)
def test_a_doubt_is_told(language, text, words):
    assert words in toyc.parse(text, language=language).warnings[0]


def test_a_block_keeps_its_name_where_a_jump_names_its_number():
    program = toyc.parse("B1 1) k = 9\nB2 2) k = k - 1\n   3) if k > 0 goto (2)", language="tac")
    assert [b["labels"] for b in toyc.analyze(program, "blocks").functions["main"].values()] == [
        ["1"],
        ["2", "3"],
    ]


def test_the_memory_is_no_variable():
    program = toyc.parse("u <- M[p]\nreturn u", language="tac")
    for name in ("lv", "true-lv"):
        assert toyc.analyze(program, name).functions["main"]["1"]["entry"] == ["p"]
    assert "M" not in str(toyc.analyze(program, "interference"))


def test_a_trap_on_a_byte_offset_says_that_an_index_counts_cells(write):
    assert "counts cells" in cli("run", write("a.tac", "t = 4 * i\nprint a[t]"), "a=1,2", "i=1").err


@pytest.mark.parametrize("name", ["gcd.w", "fibonacci_procedure.w", "smallest.tac", "sieve.w"])
def test_the_labelled_form_has_the_labels_of_the_tables(name):
    text = cli("-O0", PROGRAMS / name, "--emit", "labelled", "--no-check").out
    ours, theirs = (
        toyc.analyze(p, "flow").functions for p in (toyc.load(PROGRAMS / name), toyc.parse(text))
    )
    assert [{*map(tuple, f["flow"])} for f in ours.values()] == [
        {*map(tuple, f["flow"])} for f in theirs.values()
    ] or name.endswith(".tac")
    assert all(f"{label}" in text for f in ours.values() for label in f["labels"])


def test_a_program_becomes_a_numbered_listing_if_it_can(write):
    listing = cli("-O0", PROGRAMS / "gcd.w", "--emit", "tac").out
    assert "goto (1)" in listing
    assert toyc.run(toyc.parse(listing, language="tac"), [12, 18]).results == {"g": 6}
    source = write("a.w", "proc f(val x, res y, z) is y := x; z := x end; call f(1, a, b)")
    assert "several results" in cli("-O0", source, "--emit", "tac").err
