"""A read-only web server on a thread of its own: the page's files, its documents, and a stream of snapshots."""

import asyncio
import errno
import json
import socket
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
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
_FAREWELL_S = 0.5  # for the last snapshot to be written


class PageServer:
    """Each client follows one channel. One that reads slowly skips snapshots, and one that stalls is dropped.

    Args:
        answer: gives a document by its name and query. It may take long, so it has a thread of its own.

    Attributes:
        port: the one asked for, or a free one if that was busy.
        channels: those that a client follows now.
    """

    def __init__(self, host: str, port: int, answer: Callable[[str, Mapping[str, str]], object]) -> None:
        listener = _listen(host, port)
        self.port: int = listener.getsockname()[1]
        self.channels: frozenset[str] = frozenset()
        self._names = {"localhost", host.lower(), socket.gethostname().lower()}
        self._clients: dict[asyncio.Queue[str], str] = {}
        self._last: str | None = None
        self._answer, self._worker = answer, ThreadPoolExecutor(1, "page documents")
        application = web.Application(middlewares=[self._refuse_strangers])
        application.router.add_get("/events", self._stream, allow_head=False)
        application.router.add_get("/{name:room|learned|coverage|sight}", self._document)
        application.router.add_get("/{name:[a-z.]*}", self._file)
        self._runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        self._loop = asyncio.new_event_loop()
        self._thread = Thread(target=self._loop.run_forever, name="page", daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start_up(listener), self._loop).result()

    def publish(self, snapshots: Mapping[str, str]) -> None:
        """A line of text for each channel. Never waits."""
        self._loop.call_soon_threadsafe(self._offer, snapshots)

    def publish_last(self, snapshot: str) -> None:
        """To every client, also to those that come later. Their streams end with it."""
        self._loop.call_soon_threadsafe(self._offer_last, snapshot)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._shut_down(), self._loop).result()
        self._worker.shutdown(wait=False, cancel_futures=True)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start_up(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    async def _shut_down(self) -> None:
        give_up_s = self._loop.time() + _FAREWELL_S
        while self._last and self._clients and self._loop.time() < give_up_s:
            await asyncio.sleep(0.01)
        await self._runner.cleanup()

    def _offer_last(self, snapshot: str) -> None:
        self._last = snapshot
        self._offer(dict.fromkeys(self.channels, snapshot))

    def _offer(self, snapshots: Mapping[str, str]) -> None:
        for latest, channel in self._clients.items():
            if channel in snapshots:
                if latest.full():
                    latest.get_nowait()
                latest.put_nowait(snapshots[channel])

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

    async def _document(self, request: web.Request) -> web.Response:
        def written() -> str:
            return json.dumps(self._answer(request.match_info["name"], request.query), separators=(",", ":"))

        return web.json_response(text=await self._loop.run_in_executor(self._worker, written), headers=_HEADERS)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={**_HEADERS, "Content-Type": "text/event-stream"})
        latest: asyncio.Queue[str] = asyncio.Queue(maxsize=1)
        self._clients[latest] = request.query.get("detail", "")
        self.channels = frozenset(self._clients.values())
        if self._last:
            latest.put_nowait(self._last)
        transport = request.transport
        try:
            with suppress(ConnectionError, asyncio.TimeoutError):
                await response.prepare(request)
                snapshot = ""
                while snapshot is not self._last:
                    snapshot = await latest.get()
                    await asyncio.wait_for(response.write(f"data: {snapshot}\n\n".encode()), _STALLED_S)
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
