"""rosbag2's two modes of compression: each file as a whole, or each message. MCAP's own, by chunk, needs nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard

from cloud_radar_ros.errors import InputError

FORMAT = "zstd"
SUFFIX = f".{FORMAT}"


def plain_name(file: Path) -> str:
    """What the file was called before it was compressed."""
    return file.name.removesuffix(SUFFIX)


def plain_data(data: bytes) -> bytes:
    """CDR begins with a zero, so a compressed message is known even in a bag that has lost its metadata.yaml."""
    return zstandard.ZstdDecompressor().stream_reader(data).read() if data.startswith(zstandard.FRAME_HEADER) else data


@contextmanager
def plain_file(file: Path) -> Iterator[Path]:
    """The file itself, or a temporary one with its content: both storages seek, and the bag may be read-only."""
    if file.suffix != SUFFIX:
        yield file
        return
    with TemporaryDirectory(prefix="cloud-radar-") as folder:
        plain = Path(folder, plain_name(file))
        try:
            with file.open("rb") as source, plain.open("wb") as target:
                zstandard.ZstdDecompressor().copy_stream(source, target)
        except zstandard.ZstdError as error:
            raise InputError(f"{file}: the bag is damaged ({error})") from None
        except OSError as error:
            cure = "TMPDIR names another place"
            raise InputError(f"{file}: cannot unpack it into {plain.parents[1]}: {error.strerror}; {cure}") from None
        try:
            yield plain
        except InputError as error:
            raise InputError(str(error).replace(str(plain), str(file))) from None
