"""Opens a bag: one of ours, or one that `ros2 bag record` has made."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from mcap import records
from mcap.opcode import Opcode

from cloud_radar_ros.bags.codec import Codec, type_name
from cloud_radar_ros.bags.compression import SUFFIX, plain_file
from cloud_radar_ros.bags.definitions import FIRST_DEFINITIONS
from cloud_radar_ros.bags.listing import list_files
from cloud_radar_ros.bags.messages import ESTIMATOR, SEQUEL, SITE_FILE, VERSION, VERSION_RECORD
from cloud_radar_ros.bags.storage import Stored, blaming, is_mcap, is_unfinished, places, stored_messages
from cloud_radar_ros.errors import InputError

_Message = TypeVar("_Message")
_OF_CELL = re.compile("(.*)/cells/[^/]+/(targets|zones|zone_events|beacon)")


class Bag:
    """A rosbag2 folder, or one of its files, compressed or not.

    Attributes:
        files: in the order of writing.
        version: of our format; None for a bag from another recorder.
        is_of_other_estimator: a release that tracks otherwise than this one has recorded it.
        sequel: None if it has its beginning. Otherwise what its first file says of the state in which it begins.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.files, self._listing_warnings = list_files(self.path)
        if not self.files:
            problem = "not a bag" if self.path.exists() else "no such bag"
            raise InputError(f"{self.path}: {problem}; allowed: a rosbag2 folder with .mcap or .db3 files")
        self.version: int | None = None
        self.is_of_other_estimator = False
        self.sequel: str | None = None
        self._attachments: dict[str, bytes] = {}
        self._has_topic: dict[str, bool] = {}
        self._definitions: dict[str, str] = {}
        self._codecs: dict[tuple[tuple[str, str], ...], Codec] = {}
        for file in self.files:
            if is_mcap(file) and self.version is None:
                with plain_file(file) as plain:
                    self._read_preamble(plain)
            if file.suffix == SUFFIX:  # it was finished, so it tells; unpacking the others would only take long
                break

    @property
    def warnings(self) -> list[str]:
        unfinished = filter(is_unfinished, self.files)
        cuts = [f"{file}: it was not finished, so its end is missing" for file in unfinished]
        beginning = f"{self.path}: it begins in the middle of its run, as a recording with a limit comes to do"
        return [beginning] * (self.sequel is not None) + self._listing_warnings + cuts

    @property
    def site_text(self) -> str | None:
        """The site as it was recorded, with every default filled in; None if the bag has none."""
        with blaming(self.path):
            return self._attachments[SITE_FILE].decode() if SITE_FILE in self._attachments else None

    def unpack_site(self, folder: Path) -> Path:
        """Writes the site file, its profiles and its map into an empty folder, and returns the site file's path."""
        if self.site_text is None:
            raise InputError(f"{self.path}: the bag holds no site; name the site file that it was recorded with")
        for name, data in self._attachments.items():
            with (folder / Path(name).name).open("xb") as file:
                file.write(_with_codec(data) if name == SITE_FILE else data)
        return folder / SITE_FILE

    def messages(self) -> Iterator[Stored]:
        """Topic, time of recording, type name and CDR bytes of every message, in order."""
        for file in self.files:
            yield from stored_messages(file, self._definitions)

    def decode(self, message: Stored) -> Any:
        """The plain message for one that `messages` has just given."""
        name, definition = message.type, self._definitions.get(message.type)
        if not definition:  # as from ROS 2 before Iron, so the message may be of this release or of the first
            with suppress(InputError):
                return self._decode(message, {})
        return self._decode(message, {name: definition} if definition else FIRST_DEFINITIONS)

    def read(self, kind: type[_Message]) -> Iterator[tuple[float, _Message]]:
        """Each message of a type such as `Targets`, `Allocation` or `Status`, after the time of its recording.

        Edge servers' copies are left out: what they relay to sensors, and what sensors send to them. So are the results
        of cells, where the bag has their site's.
        """
        name = type_name(kind)
        for message in self.messages():
            if message.type == name and not is_copy(message.topic) and not self.is_merged(message.topic):
                yield message.time_s, self.decode(message)

    def is_merged(self, topic: str) -> bool:
        """Whether it has a cell's results, where the bag has the whole site's too."""
        if not (found := _OF_CELL.fullmatch(topic)):
            return False
        if (merged := f"{found[1]}/targets") not in self._has_topic:
            self._has_topic[merged] = any(message.topic == merged for message in self.messages())
        return self._has_topic[merged]

    def _decode(self, message: Stored, definitions: dict[str, str]) -> Any:
        with blaming(self.path):
            if (key := tuple(definitions.items())) not in self._codecs:
                self._codecs[key] = Codec(definitions)
            return self._codecs[key].decode(message.type, message.data)

    def _read_preamble(self, file: Path) -> None:
        for place in takewhile(lambda place: place.opcode not in (Opcode.CHUNK, Opcode.MESSAGE), places(file)):
            for record in place.read():
                if isinstance(record, records.Attachment):
                    self._attachments[record.name] = record.data
                elif isinstance(record, records.Metadata) and record.name == VERSION_RECORD:
                    if (version := record.metadata.get("version")) != str(VERSION):
                        raise InputError(f"{file}: this release reads version {VERSION} of the bag, not {version!r}")
                    self.version, self.sequel = VERSION, record.metadata.get(SEQUEL)
                    self.is_of_other_estimator = record.metadata.get("estimator", "1") != str(ESTIMATOR)


def is_copy(topic: str) -> bool:
    """Whether a topic lies between sensors and edge servers, where the fusion center does not listen."""
    link = topic.split("/")[-3:][0]  # their topics end in the link and two names
    return link in ("fronthaul", "downlink", "cues", "plans")


def _with_codec(site: bytes) -> bytes:
    """A bag's site spells out every default. One without `sensing.codec` was recorded with the paper's windows."""
    with suppress(ValueError, LookupError, TypeError):  # the site's loader says what is wrong
        content = json.loads(site)
        if "codec" not in content["sensing"]:
            content["sensing"]["codec"] = "bins"
            return json.dumps(content, indent=2, ensure_ascii=False).encode()
    return site
