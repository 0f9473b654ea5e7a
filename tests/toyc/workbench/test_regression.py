from pathlib import Path
from xml.etree import ElementTree

import pytest

import toyc
from tests.support import cli, needs_any_file_name

SQUARE = "// ARGS: a=3\n// OUT: 18\nprint a*a + a*a\n"
BRIL = "# ARGS: 3\n@main(a: int) { b: int = add a a; print b; }\n"


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ({"a.w": SQUARE}, None),
        ({"a.w": SQUARE.replace("18", "19")}, "-19\n  +18"),
        ({"a.w": "// MAX-OPS: 3\n// OUT: 0\nprint a*a + a*a"}, None),
        ({"a.w": "// PIPELINE: dce\n// MAX-OPS: 3\nprint a*a + a*a"}, "over the ceiling of 3"),
        ({"a.w": "// STATUS: trap\nprint 1/a"}, None),
        ({"a.w": "// STATUS: trap\nprint a"}, "expected trap, but got ok"),
        ({"a.w": "// ARGS: s=1 i=0\n// STATUS: trap\ns := s + A[i]"}, None),
        ({"a.w": "// ARGS: 1 0\n// OUT: 1\nif s < 0 then s := A[0]; print s + i"}, None),
        ({"a.w": "// ARGS: s=1 i=1 A=5,6\n// OUT: 7\nprint s + A[i]"}, None),
        ({"a.w": "// STATUS: tarp\nprint a"}, "a.w:1:12: error"),
        ({"a.w": "print 1+1", "a.expected": "proc main() is\n  print 2\n"}, None),
        ({"a.w": "print 1+1", "a.expected": "proc main() is\n  print 3\n"}, "+  print 2"),
        ({"a.bril": BRIL, "a.out": "6\n", "a.prof": "total_dyn_inst: 2\n"}, None),
        ({"a.bril": BRIL, "a.out": "6\r\n".encode("utf-16")}, None),
        ({"a.bril": "@main { c: char = const '\\0'; print c; }", "a.out": "\0\n"}, None),
        ({"a.bril": BRIL, "a.out": "7\n"}, "a.out differs"),
        ({"a.bril": BRIL, "a.prof": "total_dyn_inst: 3\n"}, "a.prof differs"),
        ({"a.w": "print ("}, "a.w:1:8: error"),
        ({"notes.txt": ""}, "no tests"),
    ],
)
def test_expectations(write, files, complaint):
    for name, text in files.items():
        write(f"suite/{name}", text)
    done = cli("test", "suite")
    assert done.status == bool(complaint)
    assert (complaint or "1 passed") in done.out


def test_update_rewrites_the_expectations_and_nothing_else(write):
    text = "// Keep me.\r\n// ARGS: a=3\r\n// OUT: {}\r\n// ARGS: a=0\r\n{}print 6/a // and me\r\n"
    write("a.w", text.format(9, ""))
    write("a.expected", "")
    assert cli("test", "a.w", "--update").status == 0
    assert Path("a.w").read_bytes().decode() == text.format(2, "// STATUS: trap\r\n")
    assert "print 6 / a" in Path("a.expected").read_text()
    assert cli("test", "a.w").status == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "cp1252"])
def test_update_leaves_a_file_that_is_right_as_it_was_saved(write, encoding):
    saved = "// Café.\n// ARGS: a=3\n// OUT: 2\nprint 6/a\n".encode(encoding)
    (result,) = toyc.run_tests([write("a.w", saved)], update=True)
    assert (result.passed, result.updated) == (True, [])
    assert Path("a.w").read_bytes() == saved


def test_update_does_not_record_a_miscompilation(write):
    plugin = Path(__file__).with_name("wrong_passes.py")
    text = "// PIPELINE: double-then-halve\n// OUT: 5\nprint a*2/2\n"
    assert cli("test", write("a.w", text), "--update", "--plugin", plugin).status == 1
    assert Path("a.w").read_text() == text


@pytest.mark.parametrize("name", ["&.w", pytest.param("<&>.w", marks=needs_any_file_name)])
def test_junit(write, name):
    write("suite/good.w", SQUARE)
    write(f"suite/{name}", "// OUT: ]]>\x01\nprint 1")
    assert cli("test", "suite", "--junit", "r.xml", "--jobs", 2).status == 1
    cases = ElementTree.parse("r.xml").iter("testcase")
    assert {case.get("name"): len(case) for case in cases} == {name: 1, "good.w": 0}


@pytest.mark.parametrize(
    ("stated", "options", "is_enforced"),
    [
        ("// PIPELINE: dce", ["--passes", "dce"], True),
        ("// PIPELINE: sccp, dce", ["--passes", "const-prop,dce"], True),
        ("", ["-O"], True),
        ("// PIPELINE: dce", ["--passes", "dce,cleanup"], False),
        ("", ["-O1"], False),
    ],
)
def test_a_ceiling_is_enforced_or_said_to_be_skipped(write, stated, options, is_enforced):
    write("a.w", f"{stated}\n// MAX-OPS: 1\nprint a*b")
    write("a.expected", "something else")
    (test,) = cli("test", "a.w", *options, "--json").json["tests"]
    assert (len(test["failures"]), len(test["skipped"])) == ((2, 0) if is_enforced else (0, 2))
    assert ("skipped in a.w: MAX-OPS" in cli("test", "a.w", *options).out) != is_enforced


def test_a_pass_that_the_files_own_pipeline_keeps_from_running_is_said_to_be_skipped(write):
    (result,) = toyc.run_tests(write("a.w", "// PIPELINE: dce\nprint a"), "cse")
    assert result.skipped == ["the pass cse, as the file's PIPELINE wins"]
