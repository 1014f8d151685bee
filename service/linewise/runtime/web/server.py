"""Serving the application on a socket."""

import socket
from threading import Event

import uvicorn
from prometheus_client import disable_created_metrics

from linewise.runtime.subsystems import Subsystems
from linewise.runtime.web.access import Gate
from linewise.runtime.web.app import make_app

_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
        " base-uri 'none'; form-action 'self'",
    ),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-cache"),
]


class WebServer:
    def __init__(self, service: Subsystems, gate: Gate, listener: socket.socket) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        app = make_app()
        app.state.service, app.state.gate = service, gate
        self._listener = listener
        self._server = uvicorn.Server(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                headers=_HEADERS,
                lifespan="off",
                ws="none",
                timeout_graceful_shutdown=1,
            )
        )

    def run(self, _stopping: Event) -> None:
        self._server.run([self._listener])

    def close(self) -> None:
        self._server.should_exit = True
