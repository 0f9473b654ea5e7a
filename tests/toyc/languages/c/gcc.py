"""gcc with its sanitizers, as the oracle for what a program in C does."""

import re
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest

needs_gcc = pytest.mark.skipif(
    not shutil.which("gcc") or sys.platform != "linux", reason="there is no gcc for Linux"
)
_SANITIZING = ["-w", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
_QUIET = {"ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=1:symbolize=0"}


class Run(NamedTuple):
    printed: str
    status: int
    has_an_error: bool
    #: Of the error, if the sanitizer names it.
    line: int | None = None


def compiled(text, path):
    """Gives a function that runs it on some numbers."""
    subprocess.run(["gcc", *_SANITIZING, "-xc", "-", "-o", path], input=text, text=True, check=True)

    def run(numbers):
        given = " ".join(map(str, numbers))
        done = subprocess.run(path, input=given, capture_output=True, text=True, env=_QUIET)
        has_an_error = "runtime error" in done.stderr or "Sanitizer" in done.stderr
        place = re.search(r":(\d+):\d+: runtime error", done.stderr)
        return Run(done.stdout, done.returncode, has_an_error, place and int(place[1]))

    return run
