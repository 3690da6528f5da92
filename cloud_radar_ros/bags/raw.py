"""A sensor's raw frames in a bag, and such a bag as a source."""

from bisect import bisect_left
from contextlib import ExitStack
from math import prod
from pathlib import Path

import numpy as np
from mcap import records
from mcap.opcode import Opcode

from cloud_radar_ros.bags.codec import type_name
from cloud_radar_ros.bags.compression import plain_data, plain_file
from cloud_radar_ros.bags.messages import RawFrame
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.storage import Place, Stored, blaming, is_mcap, places
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Clipping, Frame
from cloud_radar_ros.radar.pose import Pose


def raw_frame(frame: Frame, start_s: float) -> RawFrame:
    pose = tuple(frame.pose.to_vector().tolist()) if frame.pose else ()
    cube = frame.cube.astype("<c8").tobytes()
    return RawFrame(frame.time_s - start_s, frame.damaged, pose, frame.cube.shape, cube, tuple(frame.clipping or ()))


class RawBag:
    """Plays a sensor's bag at the times of its recording. A frame that the sensor missed is empty and damaged.

    Attributes:
        warnings: of files that are cut short or missing.
    """

    def __init__(self, path: Path, shape: tuple[int, ...], period_s: float, delay_s: float = 0.0) -> None:
        self._bag, self._shape, self._delay_s, self._period_s = Bag(path), shape, delay_s, period_s
        message = next(self._bag.messages(), None)
        if message is None or message.type != type_name(RawFrame):
            cure = "record with `run --record BAG --raw`, and give BAG/raw/SENSOR"
            raise InputError(f"{path}: the bag holds no raw cubes; {cure}")
        first = self._bag.decode(message)
        if first.shape != shape:
            raise InputError(f"{path}: its cubes are {first.shape}, the profile's {shape}; give the recorded profile")
        self._unpacked = ExitStack()  # compressed files stay unpacked as long as this object lives
        files = [self._unpacked.enter_context(plain_file(file)) for file in self._bag.files if is_mcap(file)]
        self._chunks = [place for file in files for place in places(file) if place.opcode == Opcode.CHUNK]
        if not self._chunks:
            raise InputError(f"{path}: it has no chunks of MCAP, by which cubes are found; give the bag as recorded")
        self._ends_ns = [chunk.last_ns for chunk in self._chunks]
        self._loaded: tuple[Place, list[records.Message]] | None = None
        self.warnings = self._bag.warnings
        self.start_s: float = first.time_s + delay_s
        self.frame_count = round((self._ends_ns[-1] - self._chunks[0].first_ns) / 1e9 / period_s) + 1

    def frame(self, index: int) -> Frame:
        earliest_ns = self._chunks[0].first_ns + round((index - 0.5) * self._period_s * 1e9)
        chunk = self._chunks[min(bisect_left(self._ends_ns, earliest_ns), len(self._chunks) - 1)]
        if not self._loaded or self._loaded[0] != chunk:
            self._loaded = chunk, [record for record in chunk.read() if isinstance(record, records.Message)]
        for message in self._loaded[1]:
            if 0 <= message.log_time - earliest_ns < self._period_s * 1e9:
                with blaming(self._bag.path):
                    data = plain_data(message.data)
                return self._frame(self._bag.decode(Stored("", 0.0, type_name(RawFrame), data)))
        return Frame(self.start_s + index * self._period_s, np.zeros(self._shape, np.complex64), damaged=True)

    def _frame(self, raw: RawFrame) -> Frame:
        if len(raw.cube) != 8 * prod(self._shape):
            raise InputError(f"{self._bag.path}: the cube at {raw.time_s:.3f} s is not of the shape {self._shape}")
        cube = np.frombuffer(raw.cube, "<c8").reshape(self._shape).copy()
        pose = Pose.from_vector(np.array(raw.pose)) if raw.pose else None
        clipping = Clipping(*raw.clipping) if len(raw.clipping) == len(Clipping._fields) else None
        return Frame(raw.time_s + self._delay_s, cube, pose, raw.damaged, clipping)
