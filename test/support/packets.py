"""Packets as TI's firmwares write them, packed here without any of the product's code."""

import struct

import numpy as np

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
SDK_3_5, SDK_3_6, SDK_5_5 = 0x03050004, 0x03060200, 0x05050003
ONE_POINT = {1: struct.pack("<4f", 3, 4, 0, -0.5), 7: struct.pack("<2h", 200, 0)}


def _body(blocks, counted=0):
    return b"".join(struct.pack("<2I", kind, len(data) + counted) + data for kind, data in blocks.items())


def packet(number, blocks=ONE_POINT, version=SDK_3_6, platform=0xA6843, *, objects=1, subframe=0, static=None):
    """With the standard header, or the area scanner's if `static` points are counted."""
    body = (b"" if static is None else struct.pack("<I", static)) + _body(blocks)
    size = -(-(40 + len(body)) // 32) * 32
    header = MAGIC + struct.pack("<8I", version, size, platform, number, 123_456, objects, len(blocks), subframe)
    return (header + body).ljust(size, b"\x0f")


def counting_packet(number, blocks):
    body = _body(blocks, counted=8)
    return MAGIC + struct.pack("<9I2H", SDK_3_5, 48 + len(body), 0xA6843, number, 0, 0, 0, 0, 0, len(blocks), 0) + body


def tracker_packet(number, blocks, counted=8):
    body = _body(blocks, counted)
    words = 0x02000004, 0xA1642, 987_654_321, 52 + len(body), number, 0, 70, 9000, 800, 60
    return MAGIC + struct.pack("<10I2H", *words, len(blocks), 0xBEEF) + body


def _floats(*columns):
    return np.column_stack(columns).astype("<f4").tobytes()


def _whole(layout, units, *columns):
    return b"".join(struct.pack(layout, *row) for row in np.rint(np.column_stack(columns) / units).astype(int).tolist())


def _xyz(distance, azimuth, elevation):
    level = distance * np.cos(elevation)
    return level * np.sin(azimuth), level * np.cos(azimuth), distance * np.sin(elevation)


def firmware_packet(firmware, number, points):
    """`points` is [point, (range in m, azimuth to the right, elevation, speed in m/s, SNR in dB)]."""
    distance, azimuth, elevation, speed, decibels = np.reshape(points, (-1, 5)).T
    xyz, ratio, count = _xyz(distance, azimuth, elevation), 10 ** (decibels / 10), len(speed)
    side = _whole("<2h", 0.1, decibels, decibels)
    polar = _floats(distance, azimuth, elevation, speed)
    units = 0.01, 0.01, 0.00028, 0.00025, 0.04
    compressed = struct.pack("<5f", *units) + _whole("<2bh2H", units, elevation, azimuth, speed, distance, ratio)
    flat_units = 180 / 255, 0.04, 0.0005, 0.04
    flat = struct.pack("<4f", *flat_units) + _whole("<2b2H", flat_units, np.degrees(azimuth), speed, distance, ratio)
    low_power = struct.pack("<4f2H", 0.001, 0.001, 0.25, 0.5, count, 0)
    low_power += _whole("<4h2B", [0.001] * 4 + [0.25, 0.5], *xyz, speed, decibels, decibels)
    return {
        "demo": packet(number, {1: _floats(*xyz, speed), 7: side}, objects=count),
        "xwrl": packet(number, {301: low_power, 306: bytes(24)}, SDK_5_5, 0xA6432, objects=count, subframe=2**32 - 1),
        "people tracking": packet(number, {1020: compressed, 1021: b"\1\0\0\0"}, SDK_3_5, objects=count),
        "long range": packet(number, {1000: polar, 7: side}, SDK_3_5, objects=count),
        "area scanner": packet(number, {1: polar, 7: side}, SDK_3_5, objects=count, static=0),
        "3D counting": counting_packet(number, {6: compressed, 8: bytes(count)}),
        "traffic": tracker_packet(number, {6: polar, 9: side}, counted=0),
        "2D counting": tracker_packet(number, {6: _floats(distance, azimuth, speed, ratio), 8: bytes(count)}),
        "overhead counting": tracker_packet(number, {6: _floats(distance, azimuth, elevation, speed, ratio)}),
        "sense and direct": tracker_packet(number, {6: flat}),
    }[firmware]


FLAT = "2D counting", "sense and direct"
FIRMWARES = (
    *("demo", "xwrl", "people tracking", "long range", "area scanner"),
    *("3D counting", "traffic", "overhead counting", *FLAT),
)
