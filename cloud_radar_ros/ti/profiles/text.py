"""Reads files that people type, however their editor saved them."""

import codecs
import re
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.snapshot import read_bytes

MOST_BYTES = 1 << 20


def read_text(path: Path, what: str) -> str:
    """The file's text, with plain line ends and spaces. `what` names the kind of file for messages."""
    try:
        data = read_bytes(path, MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the {what}: {error.strerror}") from None
    text = _decode(data).rstrip("\0\x1a")
    if "\0" in text or len(data) > MOST_BYTES:
        raise InputError(f"{path}: this is not a {what}, which is a text file of at most 1 MiB")
    # No-break and zero-width spaces come with text pasted from web pages and PDFs.
    text = re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " ")
    return re.sub(r"\r+\n|\r", "\n", text)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
