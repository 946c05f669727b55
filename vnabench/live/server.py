"""The page's server. It can move a motor, so it answers only its own page, on this computer."""

import asyncio
import secrets
import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import Message, Receive, Scope, Send

from vnabench.errors import VnabenchError
from vnabench.live.board import Board
from vnabench.report.rendering import plotly_script

Action = Callable[[str, str], bool]
"""Given the prompt that the page showed and what was typed, tells whether that was taken."""

_LOOPBACK = "127.0.0.1"
_STATIC = Path(__file__).with_name("static")
# Listed here, since the registry of Windows may say that a script is plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# No inline script runs. 'unsafe-eval' is for tools that drive a browser; the page has no eval.
_POLICY = (
    "default-src 'none'; script-src 'self' 'unsafe-eval'; connect-src 'self'; img-src data:; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]
_LONGEST_BODY = 4096
_LONGEST_POLL = 20.0
# A tab asks again as soon as it has drawn, so one that is silent for this long has gone.
_PATIENCE = 3.0
# A browser that has only just started may take this long over plotly.js.
_LOADING_SECONDS = 15.0


class Server:
    """Serves a board from a thread of its own. A tab asks for what is new, and waits for it."""

    def __init__(self, board: Board, actions: Mapping[str, Action]) -> None:
        self._board, self._actions = board, actions
        try:
            self._socket = socket.create_server((_LOOPBACK, 0))
        except OSError as error:
            raise VnabenchError(f"the live page cannot listen on {_LOOPBACK}: {error}") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._host = f"{_LOOPBACK}:{self._socket.getsockname()[1]}"
        self._token = secrets.token_hex(16)
        self.address = f"http://{self._host}/{self._token}/"
        #: Whether any tab has ever asked for the board.
        self.seen = False
        #: Until when each tab counts as open, and the version that it has.
        self._tabs: dict[str, tuple[float, int]] = {}
        self._closing, self._changed = False, asyncio.Event()
        self._files = {x.name: x for x in _STATIC.iterdir() if x.suffix in _TYPES}
        routes = [
            Route("/{token}/", self._file),
            Route("/{token}/state", self._state),
            Route("/{token}/do/{action}", self._act, methods=["POST"]),
            Route("/{token}/{name}", self._file),
        ]
        self._app = Starlette(routes=routes)
        config = uvicorn.Config(
            self._guarded,
            interface="asgi3",
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        self._uvicorn = uvicorn.Server(config)
        # The default loop of Windows prints a traceback when a tab drops its connection.
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._serve, name="live page", daemon=True)
        board.on_change = self._wake
        self._thread.start()

    @property
    def watched(self) -> bool:
        return any(until > time.monotonic() for until, _ in list(self._tabs.values()))

    def close(self) -> None:
        """Give the open tabs a moment to fetch the last version, and then stop listening."""
        try:
            deadline = time.monotonic() + _LOADING_SECONDS
            while (now := time.monotonic()) < deadline and any(
                until > now and version < self._board.version
                for until, version in list(self._tabs.values())
            ):
                time.sleep(0.01)
        finally:
            self._closing = self._uvicorn.should_exit = True
            self._wake()
            self._thread.join(_PATIENCE)
            self._socket.close()

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._uvicorn.serve([self._socket]))

    def _wake(self) -> None:
        def renew() -> None:
            self._changed.set()
            self._changed = asyncio.Event()

        with suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(renew)

    async def _guarded(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        refusal = PlainTextResponse("Open the whole address that vnabench printed.", 403)
        await (self._app if self._admits(scope) else refusal)(scope, receive, send_with_headers)

    def _admits(self, scope: Scope) -> bool:
        """Another site can neither guess the token, nor reach us under a name of its own."""
        headers, token = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        return (
            secrets.compare_digest(token.encode("utf-8", "replace"), self._token.encode())
            and headers.getlist("host") == [self._host]
            and headers.getlist("origin") in ([], [f"http://{self._host}"])
        )

    def _file(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name == "plotly.js":
            self._tabs[""] = time.monotonic() + _LOADING_SECONDS, 0  # a tab is loading
            return Response(plotly_script(), media_type=_TYPES[".js"])
        if (file := self._files.get(name)) is None:
            raise HTTPException(404)
        return Response(file.read_bytes(), media_type=_TYPES[file.suffix])

    async def _state(self, request: Request) -> Response:
        try:
            since, tab = int(request.query_params.get("since", 0)), request.query_params.get("tab")
        except ValueError:
            raise HTTPException(400) from None
        self._note_tab(tab, _LONGEST_POLL, since)
        if self._board.version <= since and not self._closing:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), _LONGEST_POLL)
        if await request.is_disconnected():
            self._tabs.pop(tab or "", None)
            return Response(status_code=204)
        version, text = await run_in_threadpool(self._board.read, since)
        self._note_tab(tab, _PATIENCE, version)
        return Response(text, media_type="application/json")

    def _note_tab(self, tab: str | None, seconds: float, version: int) -> None:
        if tab:
            now, known = time.monotonic(), tab in self._tabs
            tabs = {x: y for x, y in list(self._tabs.items()) if y[0] > now and (x or known)}
            self._tabs, self.seen = {**tabs, tab: (now + seconds, version)}, True

    async def _act(self, request: Request) -> Response:
        if (action := self._actions.get(request.path_params["action"])) is None:
            raise HTTPException(404)
        body = await _json_object(request)
        prompt, text = body.get("prompt", ""), body.get("text", "")
        # An answer is one line, as it is at the terminal.
        if not (isinstance(prompt, str) and isinstance(text, str)) or {"\n", "\r"} & set(text):
            raise HTTPException(400)
        # To come too late is no error: the terminal or another tab was quicker.
        return JSONResponse({"taken": action(prompt, text)})


async def _json_object(request: Request) -> dict[str, Any]:
    body = b""
    with suppress(ClientDisconnect, orjson.JSONDecodeError):
        async for chunk in request.stream():
            if len(body := body + chunk) > _LONGEST_BODY:
                raise HTTPException(413)
        if isinstance(found := orjson.loads(body), dict):
            return found
    raise HTTPException(400)
