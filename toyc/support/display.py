"""How a result shows itself, as text or in a notebook, without knowing the views."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch

#: The package sets this to load the views, which register below. So they cost nothing until used.
load_views: Callable[[], object] = lambda: None  # noqa: E731


@singledispatch
def view(result: object) -> str:
    """As HTML, or for a program as SVG."""
    raise NotImplementedError


@singledispatch
def plain_view(result: object) -> str:
    raise NotImplementedError


def shown(result: object, how: Callable[[object], str] = view) -> str:
    load_views()
    return how(result)


class Shown:
    def _repr_html_(self) -> str:
        return shown(self)
