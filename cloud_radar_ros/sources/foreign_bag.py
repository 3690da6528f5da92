"""Reads standard messages from anybody's bag, of ROS 1 or ROS 2."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from cloud_radar_ros.bags.storage import blaming, is_unfinished, stored_messages
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.dca1000.lookalikes import BAG_SUFFIXES


class ForeignBag:
    """A ROS 1 bag, a rosbag2 folder, one of its files, or a folder of the parts of a split recording.

    The bag's own definitions are not read: the standard messages have never changed, and a flaw in another's
    definition must not keep them shut.

    Attributes:
        types, counts: of each topic's messages.
        warnings: each names its file.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._parts = path, _parts_of(path)
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        cut_short = (part for part in self._parts if _is_lone(part) and is_unfinished(part))
        self.warnings = [f"{part}: it was not finished, so its end is missing" for part in cut_short]
        for part in self._parts:
            if _is_lone(part):
                for message in stored_messages(part, {}):
                    self.types[message.topic] = message.type
                    self.counts[message.topic] += 1
                continue
            with _opened(part) as reader:
                for connection in reader.connections:
                    self.types[connection.topic] = connection.msgtype
                    self.counts[connection.topic] += connection.msgcount

    def topics_of(self, message_type: str) -> list[str]:
        """Those that have messages."""
        return sorted(topic for topic, kind in self.types.items() if kind == message_type and self.counts[topic])

    def choose(self, message_type: str, topic: str | None, key: str) -> str:
        """The topic as the bag spells it, or else the only one of its type. `key` is how the user names one."""
        fitting, kind = self.topics_of(message_type), message_type.rpartition("/")[2]
        found = [each for each in fitting if topic is None or each.lstrip("/") == topic.lstrip("/")]
        if len(found) == 1 or topic in found:
            return topic if topic in found else found[0]
        if not fitting:
            there = [f"{name} ({self.counts[name]} {self.types[name]})" for name in sorted(self.types)]
            topics = f"its topics are {', '.join(there)}" if there else "it is empty"
            raise InputError(f"{self.path}: this {_kind(self._parts[0])} has no {kind} message; {topics}")
        problem = f"has no {kind} on {topic}" if topic else f"has {len(fitting)} topics of {kind}, so it needs {key}"
        raise InputError(f"{self.path}: the bag {problem}; allowed: {', '.join(fitting)}")

    def messages(self, topic: str) -> Iterator[tuple[float, Any]]:
        """Each with the time at which the recorder got it."""
        for part in self._parts:
            if _is_lone(part):
                yield from _lone_messages(part, topic)
                continue
            with _opened(part) as reader:
                if isinstance(reader, rosbag1.Reader):
                    decode = get_typestore(Stores.ROS1_NOETIC).deserialize_ros1
                else:
                    decode = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
                if connections := [each for each in reader.connections if each.topic == topic]:
                    for connection, time_ns, data in reader.messages(connections):
                        yield time_ns / 1e9, decode(data, connection.msgtype)


def _parts_of(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: no such bag")
    if path.name == "metadata.yaml" or (path.suffix == ".zstd" and (path.parent / "metadata.yaml").is_file()):
        return [path.parent]
    if (path / "metadata.yaml").is_file() or (path.is_file() and (path.suffix in BAG_SUFFIXES or _is_ros_1(path))):
        return [path]
    files = path.iterdir() if path.is_dir() else ()
    if not (parts := [file for file in files if file.suffix in BAG_SUFFIXES and not file.name.startswith(".")]):
        raise InputError(f"{path}: not a bag; allowed: a ROS 1 .bag file, a rosbag2 folder, or its .mcap or .db3 file")
    return sorted(parts, key=lambda file: (len(file.name), file.name))  # so that _10 follows _9


def _is_ros_1(path: Path) -> bool:
    return path.is_file() and ".bag" in path.suffixes and path.suffix not in (".mcap", ".db3")


def _is_lone(path: Path) -> bool:
    """A ROS 2 file without its metadata, as a dead recorder leaves it. Our own reader needs no index."""
    return path.is_file() and not _is_ros_1(path)


def _lone_messages(path: Path, topic: str) -> Iterator[tuple[float, Any]]:
    decode = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
    with blaming(path):
        for message in stored_messages(path, {}):
            if message.topic == topic:
                yield message.time_s, decode(message.data, message.type)


def _kind(path: Path) -> str:
    return "ROS 1 bag" if _is_ros_1(path) else "ROS 2 bag"


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Readers, decompressors and decoders each have errors of their own for damaged bytes."""
    try:
        reader = rosbag1.Reader(path) if _is_ros_1(path) else rosbag2.Reader(path)
        reader.open()
        with closing(reader):
            yield reader
    except Exception as error:  # noqa: BLE001
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        cure = "rosbag reindex" if _is_ros_1(path) else "ros2 bag reindex, or mcap recover"
        raise InputError(
            f"{path}: cannot read this {_kind(path)} ({cause}); if its recorder died, try {cure}"
        ) from None
