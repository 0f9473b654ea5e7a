"""The server: one page and two questions, for this machine's own browser alone."""

from __future__ import annotations

import errno
import json
import socket
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from toyc.page import followed
from toyc.page.answers import ENDINGS, LARGEST_PROGRAM, Typed, refusal
from toyc.page.report.rendering import render_page
from toyc.page.workers import Pool
from toyc.support.errors import usage_error

LOOPBACK, USUAL_PORT = "127.0.0.1", 8642
#: In bytes. A request holds two programs, and JSON may spell a character in six.
LARGEST_REQUEST = 13 * LARGEST_PROGRAM
_PAGE_HEADERS = {"X-Frame-Options": "DENY", "Cache-Control": "no-store"}


class _Refused(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.response = Response(refusal(message), status, media_type="application/json")


def _only_from_here(app: ASGIApp, port: int) -> ASGIApp:
    """Another site can make a browser send a request here, but not with our Host and Origin."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        is_ours = host in hosts and headers.get("origin", f"http://{host}") == f"http://{host}"
        refused = _Refused(403, "Only this server's own page may ask.").response
        await (app if is_ours else refused)(scope, receive, send)

    return guarded


async def _fields(request: Request) -> dict[str, Any]:
    if not request.headers.get("content-type", "").startswith("application/json"):
        raise _Refused(415, "A request must be JSON.")
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk if len(body) <= LARGEST_REQUEST else b""
        if len(body) > LARGEST_REQUEST:
            raise _Refused(413, f"This is over the page's limit of {LARGEST_PROGRAM:,} characters.")
        fields = json.loads(body)
    except (ValueError, RecursionError, ClientDisconnect):
        fields = None
    if not isinstance(fields, dict):
        raise _Refused(400, "A request must be a JSON object.")
    return fields


class _Site:
    def __init__(self, file: str | None, plugins: Sequence[str], pool: Pool) -> None:
        self._file, self._plugins, self._pool = file, plugins, pool
        self._watched = [*plugins, *([file] if file else [])]
        self._plugins_seen = followed.stamp(plugins)

    async def page(self, request: Request) -> Response:
        data = {
            "examples": followed.examples(),
            "endings": list(ENDINGS.items()),
            "watches": bool(self._watched),
        }
        name = Path(self._file).name if self._file else "toyc"
        return HTMLResponse(
            render_page(name, data | self._files(), "served"), headers=_PAGE_HEADERS
        )

    async def files(self, request: Request) -> Response:
        is_known = (await _fields(request)).get("stamp") == (now := followed.stamp(self._watched))
        return JSONResponse({"stamp": now} if is_known else self._files())

    def _files(self) -> dict[str, Any]:
        return {"stamp": followed.stamp(self._watched), "file": followed.as_saved(self._file)}

    async def answer(self, request: Request) -> Response:
        fields = await _fields(request)
        question, visitor = fields.pop("question", None), fields.pop("visitor", "")
        are_texts = all(isinstance(value, str) for value in (visitor, *fields.values()))
        if not (isinstance(question, list) and are_texts and fields.keys() <= {*Typed._fields}):
            raise _Refused(
                400, f"A request has a question, and texts for {', '.join(Typed._fields)}."
            )
        if (now := followed.stamp(self._plugins)) != self._plugins_seen:
            self._plugins_seen = now
            self._pool.forget_plugins()
        return Response(
            await self._pool.ask(Typed(**fields), question, visitor), media_type="application/json"
        )


def _listening(port: int | None) -> socket.socket:
    """With no port named, another will do if the usual one is taken."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        reason = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise usage_error(
            f"cannot listen on port {port}: {reason}; name another with --port"
        ) from None


class _Server(uvicorn.Server):
    pool: Pool

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.pool.close()  # So that no request is left waiting.
        await super().shutdown(sockets)


def serve(
    file: str | None, plugins: Sequence[str], port: int | None, ready: Callable[[str], None]
) -> None:
    """Runs until Ctrl-C. `ready` is told the address."""

    async def refuse(request: Request, error: Exception) -> Response:
        assert isinstance(error, _Refused)
        return error.response

    with _listening(port) as listener:
        port, pool = listener.getsockname()[1], Pool(plugins)
        try:
            site = _Site(file, plugins, pool)
            routes = [
                Route("/", site.page),
                Route("/answer", site.answer, methods=["POST"]),
                Route("/files", site.files, methods=["POST"]),
            ]
            app = _only_from_here(
                Starlette(routes=routes, exception_handlers={_Refused: refuse}), port or 0
            )
            server = _Server(
                uvicorn.Config(
                    app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=2
                )
            )
            server.pool = pool
            ready(f"http://{LOOPBACK}:{port}/")
            server.run([listener])
        finally:
            pool.close()
