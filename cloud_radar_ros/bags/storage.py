"""Walks the files of a bag. An MCAP file needs no index, and may end anywhere, as after a crash."""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.stream_reader import breakup_chunk
from mcap.writer import MCAP0_MAGIC

from cloud_radar_ros.bags.compression import plain_data, plain_file, plain_name
from cloud_radar_ros.errors import InputError

_PREFIX = struct.Struct("<BQ")
_DATA_END_BYTES = 4
_SPAN = struct.Struct("<QQ")
_KINDS: dict[int, Any] = {
    Opcode.SCHEMA: records.Schema,
    Opcode.CHANNEL: records.Channel,
    Opcode.ATTACHMENT: records.Attachment,
    Opcode.METADATA: records.Metadata,
}


class Stored(NamedTuple):
    """A message as a bag holds it."""

    topic: str
    time_s: float
    type: str
    data: bytes


class Place(NamedTuple):
    """Where the body of an MCAP record lies. A chunk also tells the times of its first and last message."""

    file: Path
    opcode: int
    offset: int
    length: int
    first_ns: int
    last_ns: int

    def read(self) -> list[Any]:
        """The record, or those in a chunk."""
        with blaming(self.file), self.file.open("rb") as file:
            file.seek(self.offset)
            stream = ReadDataStream(BytesIO(file.read(self.length)))
            if self.opcode == Opcode.CHUNK:
                return breakup_chunk(records.Chunk.read(stream), validate_crc=True)
            if self.opcode == Opcode.MESSAGE:
                return [records.Message.read(stream, self.length)]
            return [_KINDS[self.opcode].read(stream)] if self.opcode in _KINDS else []


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Decompressors and decoders each have errors of their own for damaged bytes."""
    try:
        yield
    except (InputError, OSError):
        raise
    except Exception as error:  # noqa: BLE001
        raise InputError(f"{path}: the bag is damaged ({str(error) or type(error).__name__})") from None


def places(path: Path) -> Iterator[Place]:
    """The whole records of an MCAP file's data section, found without reading their bodies."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if not MCAP0_MAGIC.startswith(file.read(len(MCAP0_MAGIC))):
            raise InputError(f"{path}: not an MCAP file")
        while len(prefix := file.read(_PREFIX.size)) == _PREFIX.size:
            (opcode, length), offset = _PREFIX.unpack(prefix), file.tell()
            if opcode == Opcode.DATA_END and length == _DATA_END_BYTES:
                return
            if opcode in (0, Opcode.DATA_END) or offset + length > size:  # a power cut can leave zeros
                file.seek(size - len(MCAP0_MAGIC))
                if file.read() == MCAP0_MAGIC:  # it was finished, so no crash explains this
                    raise InputError(f"{path}: the bag is damaged at byte {offset - _PREFIX.size}")
                return
            with blaming(path):
                span = _SPAN.unpack(file.read(_SPAN.size)) if opcode == Opcode.CHUNK else (0, 0)
            yield Place(path, opcode, offset, length, *span)
            file.seek(offset + length)


def is_unfinished(path: Path) -> bool:
    """An MCAP file ends as it begins, unless its writer died or it was cut."""
    if not is_mcap(path):
        return not path.stat().st_size
    with plain_file(path) as plain, plain.open("rb") as file:
        file.seek(max(plain.stat().st_size - len(MCAP0_MAGIC), 1))
        return file.read() != MCAP0_MAGIC


def is_mcap(path: Path) -> bool:
    return plain_name(path).endswith(".mcap")


def is_bag_file(path: Path) -> bool:
    """macOS leaves a ._ file beside each one that it copies."""
    return plain_name(path).endswith((".mcap", ".db3")) and path.is_file() and not path.name.startswith("._")


def stored_messages(path: Path, definitions: dict[str, str]) -> Iterator[Stored]:
    """The messages of a file of either storage, however it is compressed."""
    with plain_file(path) as plain, blaming(path):
        for message in (mcap_messages if is_mcap(path) else sqlite_messages)(plain, definitions):
            yield message._replace(data=plain_data(message.data))


def mcap_messages(path: Path, definitions: dict[str, str]) -> Iterator[Stored]:
    """In the order of writing. Each type's definition is added to `definitions` before its first message."""
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    for place in places(path):
        for record in place.read() if place.opcode != Opcode.MESSAGE_INDEX else ():
            if isinstance(record, records.Schema):
                types[record.id] = record.name
                if record.encoding == "ros2msg" and record.data:
                    definitions[record.name] = record.data.decode(errors="replace")
            elif isinstance(record, records.Channel):
                channels[record.id] = record.topic, types.get(record.schema_id, "")
            elif isinstance(record, records.Message) and record.channel_id in channels:
                topic, name = channels[record.channel_id]
                yield Stored(topic, record.log_time / 1e9, name, record.data)


def sqlite_messages(path: Path, definitions: dict[str, str]) -> Iterator[Stored]:
    """The same from rosbag2's other storage, which holds definitions from ROS 2 Iron on."""
    if not path.stat().st_size:  # its recorder died before the first commit
        return
    with blaming(path), closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = 'ros2msg'"
            definitions.update((name, text) for name, text in database.execute(query) if text)
        query = (
            "SELECT name, timestamp, type, data FROM messages JOIN topics ON topic_id = topics.id "
            "ORDER BY timestamp, messages.id"
        )
        for topic, time_ns, name, data in database.execute(query):
            yield Stored(topic, time_ns / 1e9, name, data)
