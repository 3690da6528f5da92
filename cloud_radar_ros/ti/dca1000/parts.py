"""Reads a recording that TI's tools have split into numbered files as if it were one."""

import os
import re
from pathlib import Path

from cloud_radar_ros.errors import InputError

_FULL_PART_BYTES = 10**9  # the tools split at 1024 MB unless told otherwise


class Parts:
    """Files end to end. None is kept open.

    Args:
        join: whether NAME_1.bin and so on continue NAME_0.bin. By default they do if NAME ends in _Raw, as TI's tools
            write it, or the first is full; radar_0.bin and radar_1.bin are more likely two sensors.
    """

    def __init__(self, path: Path, join: bool | None = None) -> None:
        self.paths, self._sizes = [path], [_size(path)]
        self.warnings: list[str] = []
        if join is not False and (name := re.fullmatch(r"(.*_)(\d+)(\.\w+)", path.name)):
            named_by_ti = name[1].lower().endswith("_raw_")
            if join or (int(name[2]) == 0 and (named_by_ti or self._sizes[0] >= _FULL_PART_BYTES)):
                self._add_following(name[1], name[2], name[3])
            elif named_by_ti:
                self.warnings.append(f"{path}: a later part seldom begins with a frame; name {name[1]}0{name[3]}")
        self.size = sum(self._sizes)

    def read(self, start: int, count: int) -> bytes:
        """Fewer bytes only where the recording ends."""
        pieces = []
        for path, size in zip(self.paths, self._sizes, strict=True):
            if count > 0 and start < size:
                wanted = min(count, size - start)
                try:
                    with path.open("rb") as file:
                        file.seek(start)
                        pieces.append(file.read(wanted))
                        if hasattr(os, "posix_fadvise"):  # reopening hides from the kernel that reads are in order
                            # The frame after the next: the read before this one has asked for the next.
                            os.posix_fadvise(file.fileno(), start + 2 * wanted, wanted, os.POSIX_FADV_WILLNEED)
                except OSError as error:
                    raise _unreadable(path, error) from None
                count -= wanted
            start = max(0, start - size)
        return b"".join(pieces)

    def _add_following(self, stem: str, first: str, suffix: str) -> None:
        def part(number: int) -> Path:
            return self.paths[0].with_name(f"{stem}{number:0{len(first)}}{suffix}")

        number = int(first) + 1
        while part(number).exists():
            self.paths.append(part(number))
            self._sizes.append(_size(part(number)))
            number += 1
        if part(number + 1).exists():
            self.warnings.append(f"{part(number)}: this part is missing, so those after it are not used")


def _size(path: Path) -> int:
    try:
        if path.exists() and not path.is_file():  # opening a pipe would wait for ever
            raise InputError(f"{path}: a capture must be a regular file")
        with path.open("rb") as file:
            return file.seek(0, os.SEEK_END)
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot read the file: {error.strerror}")
