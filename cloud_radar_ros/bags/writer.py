"""Writes a rosbag2 folder in MCAP."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from cloud_radar_ros.bags.codec import Codec, type_name
from cloud_radar_ros.bags.messages import ESTIMATOR, VERSION, VERSION_RECORD
from cloud_radar_ros.bags.standard import StandardCodec

_FILE_S = 600.0  # a file's index stays in memory until the file ends
_DESCRIBE_S = 5.0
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
    """Only ever adds files to a folder, so a node that restarts continues its bag. Each file stands on its own."""

    def __init__(
        self, folder: Path, channels: Sequence[Channel], attachments: Mapping[str, bytes], frame_id: str = "map"
    ) -> None:
        self._folder, self._channels, self._attachments = folder, channels, attachments
        self._codec = Codec(frame_id=frame_id)
        self._standard = {each.topic: each.kind for each in channels if isinstance(each.kind, str)}
        self._codecs: dict[str, Any] = dict.fromkeys((each.type_name for each in channels), self._codec)
        if self._standard:
            self._codecs |= dict.fromkeys(self._standard.values(), StandardCodec(self._standard.values()))
        folder.mkdir(parents=True, exist_ok=True)
        self._metadata = folder / "metadata.yaml"
        self._files: list[dict[str, Any]] = []
        self._topics: dict[str, dict[str, Any]] = {}
        if self._metadata.exists() and self._metadata.stat().st_size:  # a power cut may leave it empty
            earlier = yaml.safe_load(self._metadata.read_bytes())["rosbag2_bagfile_information"]
            self._files = earlier["files"]
            self._topics = {entry["topic_metadata"]["name"]: entry for entry in earlier["topics_with_message_count"]}
        for channel in channels:
            name = channel.type_name
            described = {"name": channel.topic, "type": name, "serialization_format": "cdr"}
            described |= {
                "offered_qos_profiles": channel.qos,
                "type_description_hash": self._codecs[name].type_hash(name),
            }
            self._topics.setdefault(channel.topic, {"topic_metadata": described, "message_count": 0})
        self._last_ns = 0
        self._begin_file()

    def write(self, topic: str, time_s: float, message: Any) -> None:
        """Takes a plain message, or its CDR bytes. Times are made to rise, so that sorting keeps the order."""
        self._last_ns = time_ns = max(round(time_s * 1e9), self._last_ns + 1)
        if name := self._standard.get(topic):
            data = self._codecs[name].encode(name, message)
        else:
            data = message if isinstance(message, bytes) else self._codec.encode(message)
        self._writer.add_message(self._ids[topic], time_ns, data, time_ns)
        file = self._files[-1]
        if not file["message_count"]:
            file["starting_time"]["nanoseconds_since_epoch"] = time_ns
        file["duration"]["nanoseconds"] = time_ns - file["starting_time"]["nanoseconds_since_epoch"]
        file["message_count"] += 1
        self._topics[topic]["message_count"] += 1

    def flush(self) -> None:
        """What was written until now outlives this process."""
        self._writer.flush()
        if time.monotonic() > self._begun_s + _FILE_S:
            self.close()
            self._begin_file()
        elif time.monotonic() > self._described_s + _DESCRIBE_S:
            self._describe()

    def close(self) -> None:
        with self._file:
            self._writer.finish()
        self._describe()

    def _begin_file(self) -> None:
        paths = (self._folder / f"{self._folder.name}_{number}.mcap" for number in count(len(self._files)))
        path = next(path for path in paths if not path.exists())
        self._file = path.open("xb")
        self._writer = writer = Writer(self._file)
        writer.start(profile="ros2")
        for name, data in self._attachments.items():
            writer.add_attachment(0, 0, name, "image/png" if name.endswith(".png") else "text/plain", data)
        writer.add_metadata(VERSION_RECORD, {"version": str(VERSION), "estimator": str(ESTIMATOR)})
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
        self._files.append({"path": path.name, **_span(time.time_ns(), 0), "message_count": 0})
        self._begun_s = time.monotonic()
        self._describe()

    def _describe(self) -> None:
        """Replaces metadata.yaml in one step, so that a crash leaves a whole one."""
        files = [file for file in self._files if file["message_count"]] or self._files
        first_ns, last_ns = (file["starting_time"]["nanoseconds_since_epoch"] for file in (files[0], files[-1]))
        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **_span(first_ns, last_ns + files[-1]["duration"]["nanoseconds"] - first_ns),
            "message_count": sum(file["message_count"] for file in files),
            "topics_with_message_count": list(self._topics.values()),
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file["path"] for file in self._files],
            "files": self._files,
            "custom_data": {VERSION_RECORD: str(VERSION)},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
        draft = self._metadata.with_suffix(".draft")
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        draft.write_text(yaml.dump({"rosbag2_bagfile_information": information}, Dumper=dumper, sort_keys=False))
        draft.replace(self._metadata)
        self._described_s = time.monotonic()


def _span(first_ns: int, duration_ns: int) -> dict[str, Any]:
    return {"starting_time": {"nanoseconds_since_epoch": first_ns}, "duration": {"nanoseconds": duration_ns}}
