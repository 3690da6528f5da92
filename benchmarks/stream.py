"""One card's stream at 300 Mbit/s for 30 s on loopback, while the receiving process keeps its GIL busy.

Usage: python benchmarks/stream.py [SECONDS [MBIT_PER_S]]. It fails if a packet is lost or a byte is wrong.
"""

import resource
import socket
import struct
import sys
import threading
import time
from multiprocessing import Process
from random import Random

from cloud_radar_ros.ti.dca1000.card import bind, enlarge_buffer
from cloud_radar_ros.ti.dca1000.packets import PAYLOAD_BYTES
from cloud_radar_ros.ti.dca1000.stream import Stream

HOST, CARD = "127.0.0.1", "127.0.0.2"
FRAME = Random(0).randbytes(786_432)


def send(port: int, frames: int, rate_bps: float) -> None:
    looped = FRAME + FRAME[:PAYLOAD_BYTES]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as card:
        card.bind((CARD, 0))
        card.connect((HOST, port))
        start_s = time.monotonic()
        for index, count in enumerate(range(0, frames * len(FRAME), PAYLOAD_BYTES)):
            if index % 64 == 0:
                time.sleep(max(start_s + 8 * count / rate_bps - time.monotonic(), 0))
            at = count % len(FRAME)
            card.send(struct.pack("<IQ", index + 1, count)[:10] + looped[at : at + PAYLOAD_BYTES])


def hog(done: threading.Event) -> None:
    """Signal processing at its worst: for half the time, calls that never let go of the GIL."""
    while not done.is_set():
        start_s = time.monotonic()
        sum(range(5_000_000))
        done.wait(time.monotonic() - start_s)


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(seconds: float = 30.0, megabits: float = 300.0) -> int:
    period_s = 8 * len(FRAME) / (1e6 * megabits)
    frames, whole, done = round(seconds / period_s), 0, threading.Event()
    with bind(HOST, 0) as data:
        if warning := enlarge_buffer(data, len(FRAME)):
            print(warning)
        stream = Stream(data, CARD, len(FRAME), period_s)
        while not stream.begin(1.0):
            pass
        sender = Process(target=send, args=(data.getsockname()[1], frames, 1e6 * megabits))
        sender.start()
        threading.Thread(target=hog, args=(done,), daemon=True).start()
        start_s = last_s = time.time()
        while stream.counters["frames_received"] < frames and time.time() < last_s + 3:
            if frame := stream.receive(0.1):
                whole += not frame.lost_bytes and FRAME.startswith(frame.data[:-PAYLOAD_BYTES])
                last_s = frame.last[0]
        done.set()
        sender.join()
        before_s = children_cpu_s()
        stream.close()
    took_s = last_s - start_s
    print(f"{8 * whole * len(FRAME) / took_s / 1e6:.1f} Mbit/s for {took_s:.1f} s: {whole} of {frames} frames whole")
    print(f"{stream.counters['packets_lost']} packets lost, {stream.counters['packets_received']} received")
    print(f"the reader took {(children_cpu_s() - before_s) / took_s:.0%} of one core")
    return int(whole < frames)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
