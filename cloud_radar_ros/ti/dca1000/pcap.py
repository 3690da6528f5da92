"""Finds the UDP datagrams in a pcap or pcapng file, and where in the file each lies."""

import socket
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cloud_radar_ros.errors import InputError

_CLASSIC = {b"\xd4\xc3\xb2\xa1": "<", b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">", b"\xa1\xb2\x3c\x4d": ">"}
_SECTION = b"\x0a\x0d\x0d\x0a"
_SECTION_ORDER = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6
_ETHERNET = 1
_LINK_HEADER_BYTES = {0: 4, _ETHERNET: 14, 101: 0, 108: 4, 113: 16, 228: 0, 276: 20}  # loopback, raw IP, Linux "any"
_HEAD_BYTES = 160  # covers every header and the start of the payload
_UDP = 17


class Datagram(NamedTuple):
    """`position` and `length` are the payload's, as far as it was recorded, and `head` is its first bytes."""

    source: str
    source_port: int
    port: int
    position: int
    length: int
    head: bytes


class _Record(NamedTuple):
    link: int
    position: int
    length: int
    head: bytes


def is_pcap(head: bytes) -> bool:
    return head[:4] in _CLASSIC or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDER)


def datagrams(path: Path) -> Iterator[Datagram]:
    """Those over IPv4, up to the end of the file or the first record that is cut off."""
    with path.open("rb") as file:
        size, order = path.stat().st_size, _CLASSIC.get(file.read(4))
        for record in _classic_records(file, size, order) if order else _block_records(file, size):
            if record.link not in _LINK_HEADER_BYTES:
                raise InputError(f"{path}: link type {record.link} cannot be read; record on an Ethernet interface")
            if datagram := _datagram(record):
                yield datagram


def _classic_records(file: BinaryIO, size: int, order: str) -> Iterator[_Record]:
    position = 24
    if size < position:
        return
    link = struct.unpack(f"{order}16xI", file.read(20))[0] & 0xFFFF
    while position + 16 <= size:
        file.seek(position)
        head = file.read(_HEAD_BYTES)
        (length,) = struct.unpack_from(f"{order}I", head, 8)
        if position + 16 + length > size:
            return
        yield _Record(link, position + 16, length, head[16 : 16 + length])
        position += 16 + length


def _block_records(file: BinaryIO, size: int) -> Iterator[_Record]:
    position, order = 0, "<"
    links: list[int] = []
    while position + 12 <= size:
        file.seek(position)
        head = file.read(_HEAD_BYTES)
        if head[:4] == _SECTION:
            order, links = _SECTION_ORDER.get(head[8:12], order), []
        kind, total, first = struct.unpack_from(f"{order}III", head)
        if total < 12 or position + total > size:
            return
        if kind == _INTERFACE:
            links.append(struct.unpack_from(f"{order}H", head, 8)[0])
        elif kind == _ENHANCED_PACKET and total >= 32 and first < len(links):
            length = min(struct.unpack_from(f"{order}I", head, 20)[0], total - 32)
            yield _Record(links[first], position + 28, length, head[28 : 28 + length])
        elif kind == _SIMPLE_PACKET and total >= 16 and links:
            length = min(first, total - 16)
            yield _Record(links[0], position + 12, length, head[12 : 12 + length])
        position += total


def _datagram(record: _Record) -> Datagram | None:
    head, ip = record.head, _LINK_HEADER_BYTES[record.link]
    if record.link == _ETHERNET and head[12:14] == b"\x81\x00":  # a VLAN tag
        ip += 4
    if len(head) < ip + 28 or head[ip] >> 4 != 4 or head[ip + 9] != _UDP:
        return None
    udp = ip + 4 * (head[ip] & 15)
    later_fragment = head[ip + 6] & 0x1F or head[ip + 7]
    if later_fragment or len(head) < udp + 8:
        return None
    source_port, port, length = struct.unpack_from(">HHH", head, udp)
    end = min(udp + max(length, 8), record.length)  # Ethernet pads short frames, and recorders may cut long ones
    source = socket.inet_ntoa(head[ip + 12 : ip + 16])
    return Datagram(source, source_port, port, record.position + udp + 8, end - udp - 8, head[udp + 8 : end])
