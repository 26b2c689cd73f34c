"""Serves the application on a port for as long as a block runs."""

import asyncio
import contextlib
import errno
import os
import secrets
import socket
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from urllib.parse import quote

import uvicorn

from daq.diagnostics.redaction import keep_secret
from daq.errors import InputError
from daq.server.access import MAX_VIEWERS
from daq.server.app import application
from daq.server.service import Service
from daq.server.tasks import watched

USUAL_PORT = 8440


@dataclass(frozen=True)
class Links:
    viewer: str
    operator: str


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are ours: the test has to end before the server does."""
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """A viewer that has stopped reading would never take its goodbye."""
        asyncio.get_running_loop().call_later(0.5, self._hang_up)
        await super().shutdown(sockets)

    def _hang_up(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def _reason(error: OSError) -> str:
    """Not from os.strerror, which knows neither Winsock's codes nor those of a name's look-up."""
    if error.errno == errno.EADDRINUSE:
        return "another program is using that port"
    return (error.strerror or str(error)).partition(" (while attempting to bind")[0].rstrip(".")


def _bind(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with contextlib.suppress(OSError):
            return socket.create_server((host, USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port or 0} ({_reason(error)}). Choose another --host or --port."
        ) from None


@contextlib.asynccontextmanager
async def listening(service: Service, host: str, port: int | None) -> AsyncIterator[Links]:
    token = os.environ.get("KBDAQ_TOKEN") or secrets.token_urlsafe(18)
    keep_secret(token)
    with _bind(host, port) as listener:
        config = uvicorn.Config(
            application(service, host, token),
            log_level="error",
            log_config=None,  # its own would keep its errors from the diagnostic log
            lifespan="off",
            proxy_headers=False,
            ws_max_size=16_384,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=1,
            backlog=4 * MAX_VIEWERS,
        )
        server = _Server(config)
        serving = watched(server.serve([listener]), died=service.without_a_page)
        shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        link = f"http://{shown}:{listener.getsockname()[1]}/"
        try:
            yield Links(link, f"{link}#token={quote(token)}")
        finally:
            server.should_exit = True
            await asyncio.wait([serving])
