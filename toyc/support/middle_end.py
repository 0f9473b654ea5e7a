"""Finding our own package `passes`, although a user's `passes.py` may come first on the path."""

from __future__ import annotations

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

#: The folder that holds both packages.
HOME = Path(__file__).resolve().parents[2]


def import_passes() -> None:
    spec = PathFinder.find_spec("passes", [str(HOME)])
    if not (spec and spec.loader and spec.origin):
        return  # It is installed somewhere else, and the usual import must do.
    if "passes" not in sys.modules:
        sys.modules["passes"] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        return
    found = getattr(sys.modules["passes"], "__file__", None) or "a folder `passes`"
    if Path(found).resolve() != Path(spec.origin).resolve():
        raise ImportError(f"{found} hides toyc's own package `passes`; give it another name")
