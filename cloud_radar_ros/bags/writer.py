"""Writes a rosbag2 folder in MCAP."""

import errno
import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from cloud_radar_ros.bags.codec import Codec, type_name
from cloud_radar_ros.bags.messages import ESTIMATOR, SEQUEL, VERSION, VERSION_RECORD
from cloud_radar_ros.bags.metadata import Metadata
from cloud_radar_ros.bags.standard import StandardCodec

_FILE_S = 600.0  # a file's index stays in memory until the file ends
_DESCRIBE_S = 5.0
_PARTS = 10  # a file takes at most this share of a limit, which is also how much is lost at once
_FULL = 0.9  # of its part; filling the rest would take ever smaller chunks
_MESSAGE_BYTES = 47  # MCAP's record and index entry
_FOREVER = {"sec": 9223372036, "nsec": 854775807}


@dataclass(frozen=True)
class Channel:
    """A topic with its full name, its type, and the quality of service that it was offered with.

    The type is a plain class, or the name of a standard message, which is then written from a dictionary of its fields.
    """

    topic: str
    kind: type | str
    depth: int = 10
    reliable: bool = True
    kept: bool = False

    @property
    def type_name(self) -> str:
        return self.kind if isinstance(self.kind, str) else type_name(self.kind)

    @property
    def qos(self) -> str:
        """In the numbers of rmw, as version 8 of rosbag2's metadata has them."""
        profile = {
            "history": 1,
            "depth": self.depth,
            "reliability": 1 if self.reliable else 2,
            "durability": 1 if self.kept else 2,
            "deadline": dict(_FOREVER),
            "lifespan": dict(_FOREVER),
            "liveliness": 1,
            "liveliness_lease_duration": dict(_FOREVER),
            "avoid_ros_namespace_conventions": False,
        }
        return yaml.safe_dump([profile], sort_keys=False)


class BagWriter:
    """Adds files to a folder, so a node that restarts continues its bag. Each file stands on its own.

    Args:
        limit_bytes: the oldest files are removed so that the bag stays below this. 0: none is ever removed.
        sequel: gives the text that a file needs to stand without those before it.
    """

    def __init__(
        self,
        folder: Path,
        channels: Sequence[Channel],
        attachments: Mapping[str, bytes],
        frame_id: str = "map",
        limit_bytes: int = 0,
        sequel: Callable[[], str] = str,
    ) -> None:
        self._folder, self._channels, self._attachments = folder, channels, attachments
        self._limit_bytes, self._sequel = limit_bytes, sequel
        self._codec = Codec(frame_id=frame_id)
        self._standard = {each.topic: each.kind for each in channels if isinstance(each.kind, str)}
        self._codecs: dict[str, Any] = dict.fromkeys((each.type_name for each in channels), self._codec)
        if self._standard:
            self._codecs |= dict.fromkeys(self._standard.values(), StandardCodec(self._standard.values()))
        folder.mkdir(parents=True, exist_ok=True)
        self._metadata = Metadata(folder, counts_by_file=bool(limit_bytes))
        for channel in channels:
            name = channel.type_name
            described = {"name": channel.topic, "type": name, "serialization_format": "cdr"}
            described |= {
                "offered_qos_profiles": channel.qos,
                "type_description_hash": self._codecs[name].type_hash(name),
            }
            self._metadata.add_topic(described)
        self._last_ns = self._held_bytes = 0
        self._make_room()
        self._begin_file()

    @property
    def may_be_full(self) -> bool:
        """Whether to flush before the next event, lest the file outgrow its part of the limit."""
        return self._file.tell() + self._held_bytes > self._part_bytes

    def write(self, topic: str, time_s: float, message: Any) -> None:
        """Takes a plain message, or its CDR bytes. Times are made to rise, so that sorting keeps the order."""
        self._last_ns = time_ns = max(round(time_s * 1e9), self._last_ns + 1)
        if name := self._standard.get(topic):
            data = self._codecs[name].encode(name, message)
        else:
            data = message if isinstance(message, bytes) else self._codec.encode(message)
        self._writer.add_message(self._ids[topic], time_ns, data, time_ns)
        self._held_bytes += len(data) + _MESSAGE_BYTES
        self._metadata.count(topic, time_ns)

    def flush(self) -> None:
        """What was written until now outlives this process. Call it between events, for a new file may begin here."""
        self._writer.flush()
        self._held_bytes = 0
        if time.monotonic() > self._begun_s + _FILE_S or self._file.tell() > _FULL * self._part_bytes:
            self.close()
            self._make_room()
            self._begin_file(self._sequel())
        elif time.monotonic() > self._described_s + _DESCRIBE_S:
            self._describe()

    def close(self) -> None:
        with self._file:
            self._writer.finish()
        self._describe()

    def _numbered_files(self) -> dict[int, Path]:
        """By the folder's content, since a power cut may have cost the metadata."""
        pattern = re.compile(re.escape(self._folder.name) + r"_(\d+)\.mcap")
        matches = filter(None, (pattern.fullmatch(path.name) for path in self._folder.iterdir()))
        return dict(sorted((int(match[1]), self._folder / match[0]) for match in matches))

    def _make_room(self) -> None:
        """For one more file, with the event that fills it, its index, and the metadata. The last file always stays."""
        if not (self._limit_bytes and (files := list(self._numbered_files().values()))):
            return
        sizes = [file.stat().st_size for file in files]
        free_bytes = self._limit_bytes - 2 * max(self._limit_bytes // _PARTS, sizes[-1])
        if sizes[-1] > free_bytes:
            problem = f"its limit of {self._limit_bytes} bytes is too small for files of {sizes[-1]}"
            raise OSError(errno.EFBIG, problem)
        while sum(sizes) > free_bytes:
            del sizes[0]
            self._metadata.remove_file(files[0].name)
            files.pop(0).unlink()

    def _begin_file(self, sequel: str | None = None) -> None:
        number = max(len(self._metadata.files), max(self._numbered_files(), default=-1) + 1)
        path = self._folder / f"{self._folder.name}_{number}.mcap"
        self._file = path.open("xb")
        self._writer = writer = Writer(self._file)
        writer.start(profile="ros2")
        for name, data in self._attachments.items():
            writer.add_attachment(0, 0, name, "image/png" if name.endswith(".png") else "text/plain", data)
        record = {"version": str(VERSION), "estimator": str(ESTIMATOR)}
        writer.add_metadata(VERSION_RECORD, record if sequel is None else record | {SEQUEL: sequel})
        schemas = {
            name: writer.register_schema(name, "ros2msg", codec.definition(name).encode())
            for name, codec in self._codecs.items()
        }
        self._ids = {
            each.topic: writer.register_channel(
                each.topic, "cdr", schemas[each.type_name], {"offered_qos_profiles": each.qos}
            )
            for each in self._channels
        }
        writer.flush()
        self._part_bytes = max(self._limit_bytes / _PARTS, 2 * self._file.tell()) if self._limit_bytes else inf
        self._metadata.add_file(path.name)
        self._begun_s = time.monotonic()
        self._describe()

    def _describe(self) -> None:
        self._metadata.save()
        self._described_s = time.monotonic()
