"""rosbag2's metadata.yaml, as a writer keeps it."""

import json
import os
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from cloud_radar_ros.bags.messages import VERSION, VERSION_RECORD

_ROOT = "rosbag2_bagfile_information"
_COUNTS = "cloud_radar_counts"  # by file and topic, so that a file can be taken out again without reading it


@dataclass
class FileEntry:
    name: str
    first_ns: int
    last_ns: int
    messages: int = 0
    by_topic: Counter[str] = field(default_factory=Counter)


class Metadata:
    """It continues what the folder has.

    Attributes:
        files: in the order of writing.
    """

    def __init__(self, folder: Path, *, counts_by_file: bool) -> None:
        self.files: list[FileEntry] = []
        self._path, self._counts_by_file = folder / "metadata.yaml", counts_by_file
        self._topics: dict[str, dict[str, Any]] = {}
        if self._path.exists() and self._path.stat().st_size:  # a power cut may leave it empty
            self._read(yaml.safe_load(self._path.read_bytes())[_ROOT])

    def add_topic(self, described: dict[str, str]) -> None:
        self._topics.setdefault(described["name"], {"topic_metadata": described, "message_count": 0})

    def add_file(self, name: str) -> None:
        self.files.append(FileEntry(name, now_ns := time.time_ns(), now_ns))

    def remove_file(self, name: str) -> None:
        for file in [file for file in self.files if file.name == name]:
            self.files.remove(file)
            for topic, messages in file.by_topic.items():
                self._topics[topic]["message_count"] -= messages

    def count(self, topic: str, time_ns: int) -> None:
        """A message in the last file."""
        file = self.files[-1]
        file.first_ns, file.last_ns = file.first_ns if file.messages else time_ns, time_ns
        file.messages += 1
        file.by_topic[topic] += 1
        self._topics[topic]["message_count"] += 1

    def save(self) -> None:
        """In one step, so that a crash leaves a whole one."""
        filled = [file for file in self.files if file.messages] or self.files
        custom = {VERSION_RECORD: str(VERSION)}
        if self._counts_by_file:
            custom[_COUNTS] = json.dumps({file.name: file.by_topic for file in self.files})
        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **_span(filled[0].first_ns, filled[-1].last_ns),
            "message_count": sum(file.messages for file in filled),
            "topics_with_message_count": list(self._topics.values()),
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file.name for file in self.files],
            "files": [
                {"path": file.name, **_span(file.first_ns, file.last_ns), "message_count": file.messages}
                for file in self.files
            ],
            "custom_data": custom,
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
        draft = self._path.with_suffix(".draft")
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        draft.write_text(yaml.dump({_ROOT: information}, Dumper=dumper, sort_keys=False))
        draft.replace(self._path)

    def _read(self, information: dict[str, Any]) -> None:
        counts = json.loads((information.get("custom_data") or {}).get(_COUNTS, "{}"))
        for file in information["files"]:
            name, first_ns = file["path"], file["starting_time"]["nanoseconds_since_epoch"]
            last_ns = first_ns + file["duration"]["nanoseconds"]
            self.files.append(FileEntry(name, first_ns, last_ns, file["message_count"], Counter(counts.get(name))))
        self._topics = {entry["topic_metadata"]["name"]: entry for entry in information["topics_with_message_count"]}


def _span(first_ns: int, last_ns: int) -> dict[str, Any]:
    return {"starting_time": {"nanoseconds_since_epoch": first_ns}, "duration": {"nanoseconds": last_ns - first_ns}}
