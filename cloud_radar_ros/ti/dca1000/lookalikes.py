"""Files that are taken for raw samples. Any bytes decode to a cube, and these would give invented targets."""

import re
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.dca1000.parts import Parts
from cloud_radar_ros.ti.dca1000.pcap import is_pcap
from cloud_radar_ros.ti.uart.tlv import MAGIC

_HEAD_BYTES = 1 << 20  # more than the longest UART packet, within which a recording may begin
BAG_SUFFIXES = (".bag", ".mcap", ".db3")
_CLOUDS = "a driver's point clouds in it are for a source of type: points_bag"
_OWN_BAGS = "a bag that cloud-radar recorded is for cloud-radar replay, and its raw cubes for a source of type: bag"
_FOREIGN = {
    b"\x93NUMPY": "a NumPy array; save its samples as 16-bit words in the order that docs/captures.md gives",
    b"MATLAB ": "a MATLAB file; give the .bin file that it was made from",
    b"\x89HDF\r\n": "an HDF5 file; give the .bin file that it was made from",
    b"MSTR": "an image of TI's firmware, which is for flashing; give what the board has sent",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a\x07": "a RAR archive; unpack it first",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it first",
    b"\xfd7zXZ\0": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_BAGS = {
    b"#ROSBAG V": f"a ROS 1 bag; {_CLOUDS}",
    b"\x89MCAP0\r\n": f"an MCAP file, as in a ROS 2 bag; {_CLOUDS}; {_OWN_BAGS}",
    b"SQLite format 3\0": f"an SQLite database, as in a ROS 2 bag; {_CLOUDS}; {_OWN_BAGS}",
}


def is_bag(path: Path) -> bool:
    """A rosbag2 folder, or a file of either ROS."""
    if path.is_dir():
        return (path / "metadata.yaml").is_file() or any(file.suffix in BAG_SUFFIXES for file in path.iterdir())
    if path.name == "metadata.yaml" or path.name.endswith((".db3.zstd", ".mcap.zstd")):
        return True
    return Parts(path, join=False).read(0, max(map(len, _BAGS))).startswith(tuple(_BAGS))


def read_head(path: Path) -> bytes:
    """Enough of a file to tell its kind. Other programs' formats are refused by name."""
    head = Parts(path, join=False).read(0, _HEAD_BYTES)
    for magic, what in (_FOREIGN | _BAGS).items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    return head


def is_uart(head: bytes) -> bool:
    return not is_pcap(head) and MAGIC in head


def is_text(head: bytes) -> bool:
    """Samples are full of control characters; a typed file has at most a stray few."""
    start = head.rstrip(b"\0")[:4096]
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x1f]", start))
    utf_16 = head.startswith((b"\xff\xfe", b"\xfe\xff")) and head[2:66].replace(b"\0", b"").isascii()
    return not is_pcap(head) and ((utf_16 and b"\n" in head) or controls < len(start) / 100)


def refuse_lookalikes(path: Path) -> None:
    if path.is_dir() and is_bag(path):
        raise InputError(f"{path}: this is a ROS bag; {_CLOUDS}; {_OWN_BAGS}")
    if path.is_dir():
        raise InputError(f"{path}: a capture must be a regular file; a folder of UART recordings needs type: uart_file")
    head = read_head(path)
    if is_uart(head):
        raise InputError(
            f"{path}: this is a recording of a board's data port, with points and no raw samples; "
            "give it as type: uart_file"
        )
    # Samples that are all -1 or all clipped have no control characters either, but are not ASCII.
    if is_text(head) and b"\n" in head and len(re.findall(rb"[ -~\s]", head[:4096])) > 0.9 * len(head[:4096]):
        raise InputError(f"{path}: this is text, and no raw samples; give the .bin file that the DCA1000 recorded")
