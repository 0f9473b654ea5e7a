"""Where LLVM or Graphviz is missing, the interpreter checks and the page draws a plain column."""

import random
import subprocess
import sys
from itertools import pairwise

import pytest

import toyc
from tests.support import PROGRAMS
from toyc.checker.seeded_inputs import InputSource
from toyc.execution.interpreted import Interpreted
from toyc.execution.jit import Compiled
from toyc.support.limits import Limits
from toyc.views import drawing
from toyc.workbench.fuzzer import GENERATORS

WITHOUT = "import sys; sys.modules['llvmlite'] = None; from toyc.cli import main; main()"


def without_llvm(*words):
    command = [sys.executable, "-c", WITHOUT, *map(str, words)]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_the_check_falls_back_and_says_so(write):
    done = without_llvm("-O", PROGRAMS / "invariant.w")
    assert done.returncode == 0 and "run by the interpreter" in done.stderr
    pair = write("a.w", "print 1"), write("b.w", "if 3*n = 2997 then print 2 else print 1")
    assert "MISMATCH on n=999" in without_llvm("check", *pair).stdout
    assert without_llvm("run", pair[1], "999").stdout == "2\n"


@pytest.mark.parametrize("seed", range(6))
def test_both_engines_reach_the_same_branches(seed):
    language = random.Random(seed).choice(["while", "bril"])
    module = toyc.parse(GENERATORS[language](seed, 20, []), language=language).module
    source, limits = InputSource(module.main.params, [module]), Limits(fuel=3000)
    with Compiled(module, True) as compiled, Interpreted(module, True) as interpreted:
        for inputs in [source.small() for _ in range(10)]:
            outcomes = [engine.run(inputs, limits) for engine in (compiled, interpreted)]
            for engine in (compiled, interpreted) if outcomes[0].status == "ok" else ():
                engine.cover()
        assert compiled.reached() == interpreted.reached()


def test_boxes_stand_apart_without_graphviz(monkeypatch):
    monkeypatch.setattr(drawing, "has_graphviz", lambda: False)
    boxes = {name: drawing.Box(10, 2, {}) for name in "abc"}
    placed = drawing.drawing(boxes, [("a", "b", ""), ("b", "a", "true"), ("a", "c", "")])
    ys = [box["at"][1] for box in placed["boxes"]]
    assert all(b - a > placed["boxes"][0]["size"][1] for a, b in pairwise(ys))
    assert [len(edge["points"]) for edge in placed["edges"]] == [4, 4, 4]
