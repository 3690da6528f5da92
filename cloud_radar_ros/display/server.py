"""A read-only web server on a thread of its own: the page's files, and a stream of the latest snapshot."""

import asyncio
import errno
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from threading import Thread

from aiohttp import web
from aiohttp.typedefs import Handler

from cloud_radar_ros.errors import InputError

_FOLDER = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SEND_BUFFER_BYTES = 32768  # the kernel's default would queue minutes of old snapshots
_STALLED_S = 10.0


class PageServer:
    """Each client follows one channel. One that reads slowly skips snapshots, and one that stalls is dropped.

    Attributes:
        port: the one asked for, or a free one if that was busy.
        channels: those that a client follows now.
    """

    def __init__(self, host: str, port: int) -> None:
        listener = _listen(host, port)
        self.port: int = listener.getsockname()[1]
        self.channels: frozenset[str] = frozenset()
        self._names = {"localhost", host.lower(), socket.gethostname().lower()}
        self._clients: dict[asyncio.Queue[bytes], str] = {}
        application = web.Application(middlewares=[self._refuse_strangers])
        application.router.add_get("/events", self._stream, allow_head=False)
        application.router.add_get("/{name:[a-z.]*}", self._file)
        self._runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._runner.setup())
        self._loop.run_until_complete(web.SockSite(self._runner, listener).start())
        self._thread = Thread(target=self._loop.run_forever, name="page", daemon=True)
        self._thread.start()

    def publish(self, snapshots: Mapping[str, str]) -> None:
        """A line of text for each channel. Never waits."""
        self._loop.call_soon_threadsafe(self._offer, snapshots)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _offer(self, snapshots: Mapping[str, str]) -> None:
        for latest, channel in self._clients.items():
            if channel in snapshots:
                if latest.full():
                    latest.get_nowait()
                latest.put_nowait(f"data: {snapshots[channel]}\n\n".encode())

    @web.middleware
    async def _refuse_strangers(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Another site's script sends its own Origin, or its own Host if it has pointed its name at this machine."""
        host = request.headers.get("Host", "").lower()
        own_address = request.get_extra_info("sockname", ("localhost",))[0]
        known = host.partition(":")[0] in {*self._names, own_address}
        if not known or request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="Foreign Host or Origin. Open the address that cloud-radar printed.")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        path = _FOLDER / (request.match_info["name"] or "index.html")
        if path.suffix not in _TYPES or not path.is_file():
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8", headers=_HEADERS)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={**_HEADERS, "Content-Type": "text/event-stream"})
        latest: asyncio.Queue[bytes] = asyncio.Queue(maxsize=1)
        self._clients[latest] = request.query.get("sensor", "")
        self.channels = frozenset(self._clients.values())
        transport = request.transport
        try:
            with suppress(ConnectionError, asyncio.TimeoutError):
                await response.prepare(request)
                while True:
                    await asyncio.wait_for(response.write(await latest.get()), _STALLED_S)
        finally:
            del self._clients[latest]
            self.channels = frozenset(self._clients.values())
            if transport and transport.get_write_buffer_size():
                transport.abort()  # closing would wait for the client to read
        return response


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port))
    except (OSError, TypeError) as error:
        if port and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listen(host, 0)
        allowed = "an IPv4 address or name of this host, and a port that you may open"
        raise InputError(f"--view: cannot listen on {host}:{port} ({error}); allowed: {allowed}") from error
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    return listener
