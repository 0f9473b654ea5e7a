"""Writing a site: `index.html`, and beside it one folder with everything that the page loads."""

from __future__ import annotations

import hashlib
import json
import re
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path

from toyc.optimizer.pipelines import Progress
from toyc.page.answers import ENDINGS
from toyc.page.report.rendering import render_page
from toyc.page.site import parts
from toyc.support.errors import usage_error
from toyc.support.files import write_atomically
from toyc.views.drawing import Json

HERE = Path(__file__).parent
#: These are pure Python, so the installed ones serve.
LIBRARIES = (
    "charset_normalizer",
    "jinja2",
    "lark",
    "markupsafe",
    "pcpp",
    "platformdirs",
    "pycparser",
)
#: Many hosts do not know the ending .mjs, and a browser refuses a module of an unknown type.
_FROM_NPM = {
    parts.PYODIDE: {
        "pyodide.mjs": "pyodide.js",
        "pyodide.asm.mjs": "pyodide.asm.js",
        "pyodide.asm.wasm": "pyodide.asm.wasm",
        "pyodide-lock.json": "pyodide-lock.json",
        "python_stdlib.zip": "python_stdlib.zip",
    },
    parts.VIZ: {"dist/viz.js": "viz.js"},
}
_PARTS = re.compile("toyc-[0-9a-f]{10}")
_OUR_FOLDER = re.compile(f'"parts":"({_PARTS.pattern})"')


def write_site(
    target: Path, examples: Sequence[Json], progress: Progress, plugins: Sequence[str] = ()
) -> int:
    """Returns its size in bytes. What else is in the folder stays as it is."""
    index = target / "index.html"
    earlier = _OUR_FOLDER.search(index.read_text("utf-8", "replace")) if index.is_file() else None
    if (index.exists() and not earlier) or target.is_file():
        taken = target if target.is_file() else index
        raise usage_error(f"{taken} is there already, and is no site of toyc; name another folder")
    node = parts.node_tool("node")
    with tempfile.TemporaryDirectory() as scratch:
        work, made = Path(scratch), Path(scratch, "made")
        made.mkdir()
        _unpack_the_parts(made, progress)
        for package in ("toyc", "passes", *LIBRARIES):
            _copy_the_source(package, work / "source" / package)
        (work / "source" / "plugins").mkdir()
        for number, plugin in enumerate(plugins):
            copy = work / "source" / "plugins" / f"{number}-{Path(plugin).name}.plugin"
            shutil.copyfile(plugin, copy)
        shutil.copyfile(HERE / "worker.js", made / "worker.js")
        shutil.copyfile(HERE / "compile.js", work / "compile.js")
        (work / "package.json").write_text('{"type": "module"}', "utf-8")
        (work / "example.json").write_text(json.dumps(examples[0]), "utf-8")
        (made / "NOTICES.txt").write_text(_notices(), "utf-8")
        name = _name_after(work / "source", made)
        progress("compiling toyc for the browser")
        parts.run(
            [node, "compile.js"], work, "compile toyc with Node.js, which must be 20 or later"
        )
        data = {
            "examples": list(examples),
            "endings": list(ENDINGS.items()),
            "embedded": json.loads((work / "embedded.json").read_text("utf-8")),
            "parts": name,
        }
        _move(made, target / name)
    write_atomically(index, render_page("toyc", data, "in_browser"))
    # A page that is still open, or in a cache, needs the parts of the build before this one.
    if earlier and earlier[1] != name:
        for folder in target.iterdir():
            is_ours = _PARTS.fullmatch(folder.name) and (folder / "toyc.zip").is_file()
            if is_ours and folder.name not in (name, earlier[1]):
                shutil.rmtree(folder, ignore_errors=True)
    return sum(path.stat().st_size for path in [index, *(target / name).iterdir()])


def _unpack_the_parts(made: Path, progress: Progress) -> None:
    for part, files in _FROM_NPM.items():
        progress(f"fetching {part.wanted}")
        with tarfile.open(parts.fetched(part)) as archive:
            for name, ours in files.items():
                member = archive.extractfile(f"package/{name}")
                assert member
                (made / ours).write_bytes(member.read())
    progress(f"fetching {parts.Z3.wanted}")
    with (
        zipfile.ZipFile(parts.fetched(parts.Z3)) as wheel,
        zipfile.ZipFile(made / "z3.zip", "w", zipfile.ZIP_DEFLATED) as smaller,
    ):
        # The wheel has its headers too, and its library twice.
        for name in wheel.namelist():
            if name.endswith((".py", ".so", "METADATA")):
                smaller.writestr(wheel.getinfo(name), wheel.read(name))


def _copy_the_source(package: str, to: Path) -> None:
    unwanted = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd", "*.c", "*.pyi", "*.ll")
    shutil.copytree(import_module(package).__path__[0], to, ignore=unwanted)


def _notices() -> str:
    notices = [part.notice for part in (parts.PYODIDE, parts.VIZ, parts.Z3)]
    for name in LIBRARIES:
        files = [file for file in metadata.files(name) or () if "LICENSE" in file.name.upper()]
        texts = [file.read_text("utf-8") for file in files]
        notices.append("\n\n".join([f"{name} {metadata.version(name)}", *texts]))
    return f"\n\n{'-' * 79}\n\n".join(["This site contains the work of others.", *notices])


def _name_after(*folders: Path) -> str:
    """After all that goes into a build. So no browser mixes two, and the same keeps its name."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return f"toyc-{digest.hexdigest()[:10]}"


def _move(made: Path, folder: Path) -> None:
    if all((folder / path.name).is_file() for path in made.iterdir()):
        return
    partial = folder.with_name(f".{folder.name}.tmp")
    try:
        shutil.copytree(made, partial, dirs_exist_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
