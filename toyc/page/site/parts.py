"""The parts that others have made: pinned, fetched with npm and pip, checked and cached."""

from __future__ import annotations

import hashlib
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from toyc.support.errors import usage_error
from toyc.support.files import cache_folder

SECONDS = 600
_WHEEL_FOR = "pyemscripten_2026_0_wasm32"


class Part(NamedTuple):
    #: "npm" or "pip", and what to ask it for.
    tool: str
    wanted: str
    file: str
    sha256: str
    notice: str


PYODIDE = Part(
    "npm",
    "pyodide@314.0.8",
    "pyodide-314.0.8.tgz",
    "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb",
    "Pyodide 314.0.8, by its contributors, is under the Mozilla Public License 2.0.\n"
    "Its source and licence are at https://github.com/pyodide/pyodide.\n"
    "It contains Python, which is under the Python Software Foundation's licence:\n"
    "https://docs.python.org/3.14/license.html. Compiled files were added to its library.",
)
VIZ = Part(
    "npm",
    "@viz-js/viz@3.31.0",
    "viz-js-viz-3.31.0.tgz",
    "7dc0189874849cca2fed7cbe88bf334cd0e6e012db16657794a812ad6f2b8c70",
    "Viz.js 3.31.0 is under the MIT licence; its own notice heads viz.js.\n"
    "Its source and licence are at https://github.com/mdaines/viz-js.\n"
    "It contains Graphviz (Eclipse Public License, https://graphviz.org/license/)\n"
    "and Expat (MIT licence, https://libexpat.github.io).",
)
Z3 = Part(
    "pip",
    "z3-solver==5.3.3.0",
    f"z3_solver-5.3.3.0-py3-none-{_WHEEL_FOR}.whl",
    "9381d9516345f53b21a8f4df243c5d608e9625aac658c3fb3975457bad260f60",
    "Z3 5.3.3, copyright Microsoft Corporation, is under the MIT licence.\n"
    "Its source and licence are at https://github.com/Z3Prover/z3.",
)


def node_tool(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise usage_error(
        f"`{name}` was not found, and building a site needs it; install Node.js 20 or later from "
        "https://nodejs.org, which brings both node and npm"
    )


def _pip() -> list[str]:
    if find_spec("pip"):
        return [sys.executable, "-m", "pip"]
    if path := shutil.which("pip") or shutil.which("pip3"):
        return [path]
    raise usage_error(
        f"`pip` was not found, and building a site needs it; run `{sys.executable} -m ensurepip`"
    )


def run(command: list[str], folder: Path, purpose: str) -> None:
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise usage_error(f"could not {purpose}: {error}") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()[-8:]
        raise usage_error("\n  ".join([f"could not {purpose}:", *(line[:200] for line in said)]))


def _is_intact(path: Path, part: Part) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == part.sha256


def fetched(part: Part) -> Path:
    """Its archive. One that is damaged in the cache is fetched again."""
    path = cache_folder() / "site" / part.file
    if _is_intact(path, part):
        return path
    if part.tool == "npm":
        command = [node_tool("npm"), "pack", "--ignore-scripts", part.wanted]
    else:
        command = [*_pip(), "download", "--no-deps", "--only-binary=:all:", part.wanted]
        command += ["--platform", _WHEEL_FOR, "--python-version", "3.14"]
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        run(command, Path(folder), f"fetch {part.wanted} with {part.tool}")
        if not _is_intact(Path(folder, part.file), part):
            raise usage_error(
                f"what {part.tool} fetched for {part.wanted} does not have the expected hash, so "
                f"it was not used; check which registry {part.tool} is set to"
            )
        Path(folder, part.file).replace(path)
    return path
