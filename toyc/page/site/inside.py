"""What runs under Pyodide: in a visitor's browser, and once in Node.js while a site is built."""

from __future__ import annotations

import gc
import io
import json
import os
import py_compile
import sys
import zipfile
from importlib import import_module
from pathlib import Path

from toyc.page.answers import Typed, answer
from toyc.page.followed import examples

APP, SOLVER = Path("/app"), Path("/solver")
_PLUGINS = tuple(sorted(map(str, APP.glob("plugins/*"))))
#: What the page asks as it opens, and the analyses that most visitors look at next.
FIRST_QUESTIONS = ("program", "optimised", "run", "proof", "outcome")
FIRST_ANALYSES = ("ae", "vb", "rd", "lv")


class _SolverOnFirstNeed:
    """An import hook. Most proofs need no z3, which is a large download."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "z3" and not SOLVER.exists():
            archive = import_module("toyc_in_a_browser").fetch("z3.zip").to_bytes()
            zipfile.ZipFile(io.BytesIO(archive)).extractall(SOLVER)
            sys.path.append(str(SOLVER))


if sys.platform == "emscripten":
    sys.meta_path.insert(0, _SolverOnFirstNeed())
    os.environ["XDG_CACHE_HOME"] = str(APP / "cache")  # The parsers' tables come with the site.
    gc.set_threshold(100_000)


def respond(request: str) -> str:
    fields = json.loads(request)
    question = fields.pop("question")
    return answer(Typed(**fields), question, _PLUGINS)


def compile_the_site(folder: str) -> None:
    """Answer the first example, and pack what that has shown to be needed, compiled."""
    work = Path(folder)
    for example in examples():  # Each language's parser builds its tables.
        answer(Typed(example["text"], example["ending"]), ["program"])
    example = json.loads((work / "example.json").read_text("utf-8"))
    (work / "embedded.json").write_text(json.dumps(_first_answers(example)), "utf-8")
    with zipfile.ZipFile(work / "made" / "toyc.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(APP.rglob("*")):
            name = path.relative_to(APP).as_posix()
            if path.suffix == ".py":
                archive.writestr(name + "c", _compiled(path.read_bytes(), str(path)))
            elif path.is_file() and path.suffix != ".pyc":
                archive.writestr(name, path.read_bytes())
    used = [getattr(module, "__file__", None) or "" for module in list(sys.modules.values())]
    library = work / "made" / "python_stdlib.zip"
    with zipfile.ZipFile(library, "a", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted({file.partition(".zip/")[2] for file in used} & {*archive.namelist()}):
            if name.endswith(".py"):
                archive.writestr(name + "c", _compiled(archive.read(name), name))


def _first_answers(example: dict[str, str]) -> list[object]:
    fields, found = {"program": example["text"], "ending": example["ending"]}, list[object]()

    def ask(*question: object) -> dict[str, list[str]]:
        answered: dict[str, list[str]] = json.loads(answer(Typed(**fields), question, _PLUGINS))
        found.extend([] if "error" in answered else [[fields | {"question": question}, answered]])
        return answered

    program, *_ = [ask(question) for question in FIRST_QUESTIONS]
    ask("stages", False)
    for function in program.get("functions", [])[:1]:
        ask("chains", 0, function)
        for name in FIRST_ANALYSES:
            ask("analysis", 0, function, name, "")
    return found


def _compiled(source: bytes, name: str) -> bytes:
    Path("/tmp/source.py").write_bytes(source)
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
    py_compile.compile("/tmp/source.py", "/tmp/compiled", name, True, invalidation_mode=unchecked)
    return Path("/tmp/compiled").read_bytes()
