"""Serves one cube to this machine, and only to one who has the token."""

import json
import re
import secrets
import sys
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer
from threading import Lock
from typing import Any
from urllib.parse import parse_qsl

from ...pricers.errors import InputError
from .page import page_of
from .views import Request, Views

HOST = "127.0.0.1"
# A page elsewhere that points its own name at this machine still sends that name. The port is
# left free, since a tunnel may change it.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_TEXT = "text/plain; charset=utf-8"


class Server(ThreadingHTTPServer):
    allow_reuse_address = sys.platform != "win32"  # where it would share a port that is in use

    def __init__(self, views: Views, port: int = 0) -> None:
        self.views, self.token, self.turn = views, secrets.token_urlsafe(24), Lock()
        try:
            super().__init__((HOST, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot use port {port}: {error.strerror}. Try another `port`."
            ) from None

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.server_address[1]}/?token={self.token}"

    def server_bind(self) -> None:
        """Without the base class's look-up of this machine's name, which stalls on a closed net."""
        super(HTTPServer, self).server_bind()


class _Handler(BaseHTTPRequestHandler):
    server: Server  # pyright: ignore[reportIncompatibleVariableOverride]
    timeout = 60

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        given, hosts = dict(parse_qsl(query)), self.headers.get_all("Host", [])
        if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]):
            self._refuse(HTTPStatus.FORBIDDEN, f"The explorer answers only at {HOST}.")
        elif not secrets.compare_digest(
            given.get("token", "").encode(), self.server.token.encode()
        ):
            self._refuse(HTTPStatus.FORBIDDEN, "Use the whole address that the explorer printed.")
        elif path not in ("/", "/view", "/file"):
            self._refuse(HTTPStatus.NOT_FOUND, "There is nothing here.")
        else:
            self._answer(path, given)

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing, since each address holds the token."""

    def _answer(self, path: str, given: dict[str, str]) -> None:
        views = self.server.views
        try:
            with self.server.turn:  # matplotlib's settings are global
                kind, body = _content(views, path, given)
        except (InputError, OSError) as error:
            self._refuse(HTTPStatus.UNPROCESSABLE_ENTITY, views.reword(str(error)))
        except Exception as error:
            fault = f"This view failed, with {error!r}. The terminal has the details."
            self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, fault)
            raise
        else:
            self._send(HTTPStatus.OK, kind, body)

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send(status, _TEXT, message.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        with suppress(ConnectionError):  # the page was closed meanwhile
            self.send_response(status)
            for name, value in {
                "Content-Type": kind,
                "Content-Length": len(body),
                **_HEADERS,
            }.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)


def _content(views: Views, path: str, given: dict[str, str]) -> tuple[str, bytes]:
    if path == "/":
        views.chunks.forget()  # so that loading the page again checks them again
        return "text/html; charset=utf-8", page_of(views.selection.overview())
    asked = None
    with suppress(ValueError, RecursionError):
        asked = json.loads(given.get("view", ""))
    request = Request.read(asked)
    if path == "/view":
        return "application/json", json.dumps(views.shown(request), allow_nan=False).encode()
    return "application/octet-stream", views.file(request, f".{given.get('format')}")
