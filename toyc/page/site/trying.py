"""Serving a site on this computer. Python's own server asks Windows for the types of files, and
some machines call a script plain text, which no browser will run."""

from __future__ import annotations

import os
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

_TYPES = {".html": "text/html", ".js": "text/javascript", ".txt": "text/plain; charset=utf-8"}


class _Files(SimpleHTTPRequestHandler):
    def guess_type(self, path: str | os.PathLike[str]) -> str:
        return _TYPES.get(Path(path).suffix, "application/octet-stream")

    def log_message(self, format: str, *args: object) -> None:
        pass


def server_for(folder: Path) -> ThreadingHTTPServer:
    """On a free port, and for this computer alone."""
    return ThreadingHTTPServer(("127.0.0.1", 0), partial(_Files, directory=str(folder)))
