"""Receives a card's data in a process of its own, where neither signal processing nor the GIL can hold it up.

The process assembles frames and hands them over a socket pair. It ends when the other end closes, so it does not
outlive its parent. It does without NumPy, to start fast and stay small. `multiprocessing` would import the
parent's main module again, and its pipes copy each frame twice more.
"""

import json
import select
import socket
import struct
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from queue import Full, Queue

from cloud_radar_ros.ti.dca1000.packets import FrameAssembler, RawFrame, parse_packet
from cloud_radar_ros.ti.faults import BoardError

COUNTERS = ("frames_received", "frames_damaged", "frames_lost", "packets_received", "packets_lost", "packets_ignored")
_NOTICE = struct.Struct(f"<qqdqdq{len(COUNTERS)}q")  # index, lost bytes, first and last arrival, counters
_NO_FRAME = RawFrame(-1, bytearray(), 0, (0.0, 0), (0.0, 0))
_SO_TIMESTAMP = 29  # Linux; the socket module lacks it
_TIMEVAL = struct.Struct("@ll")
_BACKLOG_BYTES = 32 * 2**20  # of frames that wait for a busy parent
_GATHER_S = 0.002  # waking for each packet would cost more than reading it
_BURST = 512  # packets read in a row, before looking whether the parent is still there
_START_S = 20.0
_NOTICE_S = 0.5  # counters are sent this often, even without a frame


class Stream:
    """One recording: the frames that arrive at `data` from `card_address`, from now on."""

    def __init__(
        self, data: socket.socket, card_address: str, frame_bytes: int, period_s: float, wait_for_tail: bool = False
    ) -> None:
        self.counters: Counter[str] = Counter()
        self._frame_bytes = frame_bytes
        self._channel, theirs = socket.socketpair()
        descriptors = data.fileno(), theirs.fileno()
        arguments = json.dumps([sys.path, *descriptors, card_address, frame_bytes, period_s, wait_for_tail])
        program = (
            "import json, sys; sys.path[:], *rest = json.loads(sys.argv[1]);"
            f"from {__name__} import read_forever; read_forever(*rest)"
        )
        with theirs:  # In its own session, Ctrl-C reaches only the parent, which must stop the board first.
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-c", program, arguments],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,
            )
        self._born_s = time.monotonic()

    def begin(self, timeout_s: float) -> bool:
        """Whether the reader is ready. Ask until it is, just before the radar starts: earlier packets are dropped."""
        if not select.select([self._channel], [], [], timeout_s)[0]:
            if time.monotonic() - self._born_s > _START_S:
                raise BoardError("the reader process does not start; the host is overloaded")
            return False
        self._read(1)
        self._channel.sendall(b"!")
        self._read(1)
        return True

    def receive(self, timeout_s: float) -> RawFrame | None:
        """The next frame, if one comes in time. Brings `counters` up to date."""
        if not select.select([self._channel], [], [], timeout_s)[0]:
            return None
        index, lost, first_s, first, last_s, last, *counts = _NOTICE.unpack(self._read(_NOTICE.size))
        self.counters = Counter(dict(zip(COUNTERS, counts, strict=True)))
        if index < 0:
            return None
        return RawFrame(index, self._read(self._frame_bytes), lost, (first_s, first), (last_s, last))

    def close(self) -> None:
        self._channel.close()
        self._process.kill()
        self._process.wait()

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            if not (count := self._channel.recv_into(rest, len(rest), socket.MSG_WAITALL)):
                raise BoardError("the reader process has ended; see whether the host ran out of memory")
            rest = rest[count:]
        return data


def read_forever(
    data_descriptor: int, channel_descriptor: int, card: str, frame_bytes: int, period_s: float, wait_for_tail: bool
) -> None:
    """The reader process."""
    data, channel = socket.socket(fileno=data_descriptor), socket.socket(fileno=channel_descriptor)
    data.setblocking(False)
    if sys.platform == "linux":
        data.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    with data, channel, suppress(ConnectionError):
        channel.sendall(b"?")
        if not channel.recv(1):
            return
        with suppress(BlockingIOError):
            for _ in range(100_000):  # what an earlier recording left
                data.recv(1)
        channel.sendall(b"!")
        _Reader(data, channel, card, frame_bytes, period_s, wait_for_tail).run()


class _Reader:
    def __init__(
        self, data: socket.socket, channel: socket.socket, card: str, size: int, period_s: float, wait_for_tail: bool
    ) -> None:
        self._data, self._channel, self._card = data, channel, card
        self._size, self._period_s, self._wait_for_tail = size, period_s, wait_for_tail
        self._assembler: FrameAssembler | None = None
        self._begun_s = self._told_s = time.monotonic()
        self._outbox: Queue[tuple[bytes, bytearray]] = Queue(min(max(_BACKLOG_BYTES // size, 4), 256))

    def run(self) -> None:
        threading.Thread(target=self._hand_over, daemon=True).start()
        while self._channel not in (ready := select.select([self._data, self._channel], [], [], 0.01)[0]):
            now_s = time.time()
            if not self._drain() or not self._assembler:
                continue
            for frame in self._assembler.expire(now_s):
                self._post(self._assembler, frame)
            if time.monotonic() - self._told_s > _NOTICE_S:
                self._post(self._assembler, _NO_FRAME)
            if ready:
                time.sleep(_GATHER_S)

    def _drain(self) -> bool:
        """Whether the socket is now empty."""
        for _ in range(_BURST):
            try:
                datagram, stamps, _flags, sender = self._data.recvmsg(2048, 64)
            except BlockingIOError:
                return True
            if sender[0] != self._card or not (assembler := self._assembler or self._first(datagram)):
                continue
            seconds, microseconds = _TIMEVAL.unpack(stamps[0][2]) if stamps else (time.time(), 0)
            for frame in assembler.feed(datagram, seconds + 1e-6 * microseconds):
                self._post(assembler, frame)
        return False

    def _first(self, datagram: bytes) -> FrameAssembler | None:
        """A count that the radar cannot have reached yet means that the card counts on from its last recording."""
        if packet := parse_packet(datagram):
            reachable = self._size * (0.5 + (time.monotonic() - self._begun_s) // self._period_s)
            origin = packet.offset if packet.offset > reachable else 0
            self._assembler = FrameAssembler(self._size, wait_for_tail=self._wait_for_tail, origin=origin)
        return self._assembler

    def _post(self, assembler: FrameAssembler, frame: RawFrame) -> None:
        counters, self._told_s = assembler.counters, time.monotonic()
        counts = (min(counters[name], 2**62) for name in COUNTERS)
        notice = _NOTICE.pack(frame.index, frame.lost_bytes, *frame.first, *frame.last, *counts)
        try:
            self._outbox.put_nowait((notice, frame.data))
        except Full:
            if frame is not _NO_FRAME:
                counters.update(frames_lost=1, frames_received=-1, frames_damaged=-(frame.lost_bytes > 0))

    def _hand_over(self) -> None:
        with suppress(OSError):
            while True:
                for part in self._outbox.get():
                    self._channel.sendall(part)
