"""Captures whose words are not where the profile and the board would put them, and files that are no captures."""

import numpy as np
import pytest

from card_files import packets, pcap
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.dca1000.capture import Capture, CaptureSettings
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.ti.uart.tlv import MAGIC
from studio_files import LOG, LUA
from ti_files import FRAME_BYTES, lane_bytes, write_profile

FOUR_LANES = {"board": "awr1443boost", "adcbufCfg": "0 0 0 1"}


def scene(amplitude=500, samples=64, noise=9, limit=32768):
    """[chirp, receiver, sample]"""
    chirp, receiver, sample = np.ogrid[:16, :4, :samples]
    tone = amplitude * np.exp(2j * np.pi * (chirp / 9 + receiver / 7 + 11.3 * sample / samples))
    parts = np.stack([tone.real, tone.imag], axis=-1) + np.random.default_rng(0).normal(0, noise, (*tone.shape, 2))
    return parts.round().clip(-limit, limit - 1) @ [1, 1j]


def four_lane_words(chirps):
    return np.stack([chirps.real, chirps.imag], axis=1).transpose(0, 3, 1, 2).astype("<i2", order="C")


def opened(folder, data, board="awr1843boost", layout=None, script=None, **changes):
    path, profile = folder / "adc.bin", write_profile(folder, **changes)
    path.write_bytes(bytes(data))
    if script:
        profile.write_text(script)
    settings = CaptureSettings(file=path, layout=layout)
    return Capture(path, read_profile(profile, board), board=find_board(board), settings=settings)


def assert_holds(capture, chirps):
    assert (capture.frame_count, capture.leftover_bytes) == (1, 0)
    np.testing.assert_array_equal(capture.frame(0).cube.reshape(chirps.shape), chirps)


@pytest.mark.usefixtures("each_implementation")
@pytest.mark.parametrize(("mask", "block"), [(15, 1), (3, 1), (15, 4), (1, 2)])
def test_pairs_of_an_odd_number_of_samples_run_on_across_receivers(tmp_path, mask, block):
    chirps = scene(samples=61)[:, : mask.bit_count()]
    data = lane_bytes(chirps.reshape(-1, block, *chirps.shape[1:]).swapaxes(1, 2), True)
    ramp = "0 77 20 6 40 0 0 70 1 61 2000 0 0 30"
    capture = opened(tmp_path, data, profileCfg=ramp, channelCfg=f"{mask} 7 0", adcbufCfg=f"-1 0 1 1 {block}")
    assert_holds(capture, chirps)
    assert (capture.decoder.encode(capture.frame(0).cube), capture.warnings) == (data, [])


@pytest.mark.parametrize("container", [bytes, lambda data: pcap(packets(data))], ids=["plain", "pcap"])
@pytest.mark.parametrize("filler", [-1, 0, 0x5555])
def test_a_card_in_four_lane_mode_is_named_and_its_file_is_read(tmp_path, filler, container):
    pairs = np.frombuffer(lane_bytes(scene(), True), "<i2").reshape(-1, 2)
    data = container(np.pad(pairs, ((0, 0), (0, 2)), constant_values=filler).tobytes())
    capture = opened(tmp_path, data)
    assert_holds(capture, scene())
    assert "four-lane mode" in capture.warnings[0]
    assert opened(tmp_path, data, layout="two-of-four-lanes").warnings == []
    insisted = opened(tmp_path, data, layout="two-lane")
    assert (insisted.frame_count, "set layout: two-of-four-lanes" in insisted.warnings[0]) == (2, True)


@pytest.mark.parametrize("places", [[1, 3], [0, 1], [2]])
def test_other_constant_lanes_are_named(tmp_path, places):
    words = np.frombuffer(lane_bytes(scene(), True), "<i2").reshape(-1, 4).copy()
    words[:, places] = -1
    assert "a lane carries no samples" in opened(tmp_path, words).warnings[0]
    assert f"{len(places)} of the four lanes are constant" in opened(tmp_path, words, **FOUR_LANES).warnings[0]


def test_a_constant_receiver_is_named(tmp_path):
    data = lane_bytes(scene() * np.array([1, 1, 0, 1])[:, None], True)
    assert "the samples of RX3 are constant" in opened(tmp_path, data).warnings[0]
    assert "RX1, RX2, RX3, RX4 are constant" in opened(tmp_path, b"\xff" * FRAME_BYTES).warnings[0]


@pytest.mark.parametrize(("bits", "amplitude"), [(16, 10), (16, 500), (16, 25000), (12, 200)])
@pytest.mark.parametrize("four_lanes", [False, True])
def test_offset_binary_is_named_and_read(tmp_path, bits, amplitude, four_lanes):
    chirps = scene(amplitude)
    ordered = chirps.swapaxes(1, 2) if four_lanes else chirps
    data = (np.stack([ordered.real, ordered.imag], axis=-1) + 2 ** (bits - 1)).astype("<u2").tobytes()
    changes = {"adcCfg": f"{(bits - 12) // 2} 1", **(FOUR_LANES if four_lanes else {"adcbufCfg": "-1 0 0 1 1"})}
    capture = opened(tmp_path, data, **changes)
    assert_holds(capture, chirps)
    assert "offset binary" in capture.warnings[0]
    assert capture.decoder.encode(capture.frame(0).cube) == data
    assert opened(tmp_path, data, layout="tsw1400", **changes).warnings == []


@pytest.mark.parametrize("bits", [12, 16])
@pytest.mark.parametrize(("level", "noise"), [(0, 0.4), (0, 9), (0.01, 0), (0.99, 9), (1.5, 9), (5, 9), (100, 9)])
def test_faint_and_clipped_captures_pass_for_no_other_fault(tmp_path, bits, level, noise):
    chirps = scene(level * 2 ** (bits - 1), noise=noise, limit=2 ** (bits - 1))
    capture = opened(tmp_path, lane_bytes(chirps, True), adcCfg=f"{(bits - 12) // 2} 1")
    assert (capture.decoder.layout, capture.warnings) == ("two-lane", [])


@pytest.mark.parametrize("board", ["awr1243boost", "awr2243boost", "awr1443boost"])
@pytest.mark.parametrize(("flags", "filler"), [((1, 1, 1, 1), 0), ((1, 1, 0, 0), 0), ((0, 0, 1, 0), -1 - 1j)])
def test_chips_with_four_lanes_fill_four_however_few_are_on(tmp_path, board, flags, filler):
    on, listed = np.array(flags, bool), ", ".join(map(str, flags))
    script = LUA.replace("1, 1, 1, 1, 2", f"{listed}, 2").replace("(0, 1, 1, 0, 0, 1", f"(0, {listed}, 1")
    capture = opened(tmp_path, four_lane_words(np.where(on[:, None], scene(), filler)), board, script=script)
    assert_holds(capture, scene()[:, on])
    assert capture.warnings == []


def test_more_busy_lanes_than_receivers_are_named(tmp_path):
    capture = opened(tmp_path, four_lane_words(scene()), channelCfg="3 7 0", **FOUR_LANES)
    assert "4 of the four lanes carry samples" in capture.warnings[0]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (MAGIC, "type: uart_file"),
        (bytes(5001) + MAGIC, "type: uart_file"),
        (b"#ROSBAG V2.0\n", "ROS 1 bag"),
        (b"\x89MCAP0\r\n", "ROS 2 bag"),
        (b"\x93NUMPY", "NumPy array"),
        (LOG.encode() * 9, "this is text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_by_name(tmp_path, start, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, start + lane_bytes(scene(), True))
