"""What several test files need."""

import io
import json
import os
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

import toyc
from toyc.cli import execute

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS, EXAMPLES, SHARED = ROOT / "programs", ROOT / "docs" / "examples", ROOT.parent / "shared"
#: A plugin with subtly wrong passes.
WRONG = ROOT / "tests" / "toyc" / "workbench" / "wrong_passes.py"
MIN, MAX = -(2**63), 2**63 - 1

TOYC = [sys.executable, "-m", "toyc"]
# Without bytecode at hand, each process would compile all of toyc first.
BYTECODE = Path(tempfile.gettempdir()) / "toyc-tests-bytecode"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONPYCACHEPREFIX": str(BYTECODE)}
ENVIRONMENT["TOYC_TRACEBACK"] = "1"
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="there is no folder ../shared")
campaign = pytest.mark.campaign
long = pytest.mark.long
needs_any_file_name = pytest.mark.skipif(os.name == "nt", reason="Windows forbids this file name")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX shell or signals")


def parse(text, **options):
    return toyc.parse(text, language="bril" if "@main" in text else "while", **options)


def optimised(text, passes="O2", alias="points-to-flow"):
    """The result of the passes, which must behave like the source."""
    result = toyc.optimize(parse(text), toyc.Pipeline(passes, alias=alias), explain=True)
    assert not result.verdict.mismatch, str(result.verdict)
    return result


def proved(text, passes):
    return optimised(text, passes).verdict.proof.status == "proved"


def one_line(text):
    return " ".join(text.split()).replace("( ", "(").replace(" )", ")")


def after(text, passes="O2", **options):
    """The optimised text on one line, without the header of a While program."""
    written = optimised(text, passes, **options).text
    return one_line(written.partition(" is\n")[2] or written)


def is_left_alone(text, passes, **options):
    return after(text, passes, **options) == after(text, "O0")


def operations(text, passes, *args):
    return toyc.run(optimised(text, passes).program, args).operations


def error_of(action, *args, **options):
    with pytest.raises(toyc.ToycError) as caught:
        action(*args, **options)
    return str(caught.value)


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*words):
    """Runs a command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = execute([str(word) for word in words])
    return Finished(status, out.getvalue(), err.getvalue())


def process(*words, env=None, timeout=120, **options):
    """Runs a command in a process of its own."""
    done = subprocess.run(
        [*TOYC, *map(str, words)],
        env=ENVIRONMENT | (env or {}),
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
        **options,
    )
    assert "Traceback" not in done.stderr and "a fault in toyc, not" not in done.stderr
    return Finished(done.returncode, done.stdout, done.stderr)


def first_and_further(few, many):
    """Gives a test its `seeds`: the first few in each run, and the others in the campaigns."""
    further = pytest.param(range(few, many), marks=campaign, id="further")
    return pytest.mark.parametrize("seeds", [pytest.param(range(few), id="first"), further])
