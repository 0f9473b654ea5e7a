"""The page's scripts are JavaScript modules. A report is one file, so they are joined into one.

Each becomes a function that returns what it exports. So no two may import each other, and none may
export a `let`.
"""

from __future__ import annotations

import re
from pathlib import Path

SCRIPTS = Path(__file__).parent / "scripts"
_IMPORT = re.compile(r'^import (?:(\{.*\}) from )?"\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:async )?(?:const|function|class) (\w+))", re.MULTILINE)


def bundled(entry: str) -> str:
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        text = (SCRIPTS / f"{name}.js").read_text("utf-8")
        for _, imported in _IMPORT.findall(text):
            if imported not in modules:
                add(imported)
        exports = ", ".join(_EXPORT.findall(text))
        text = _IMPORT.sub(lambda line: f"const {line[1] or '{}'} = module_{line[2]};", text)
        body = f"{_EXPORT.sub('', text)}return {{ {exports} }};"
        modules[name] = f"const module_{name} = (() => {{\n{body}\n}})();"

    add(entry)
    return "\n".join(modules.values())
