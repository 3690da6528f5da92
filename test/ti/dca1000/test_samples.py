from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.dca1000.samples import Decoder
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import lane_bytes, write_profile

CUBE = np.random.default_rng(3).integers(-2048, 2048, (8, 8, 64, 2)) @ [1, 1j]
CHIRPS = CUBE.reshape(16, 4, 64)


def decoder(folder, board="awr1642boost", options=None, **changes):
    return Decoder(read_profile(write_profile(folder, **changes)), find_board(board), **options or {})


def words(values):
    return np.rint(values).astype("<i2").tobytes()


def assert_both_ways(chosen, data, cube):
    assert chosen.frame_bytes == len(data)
    np.testing.assert_array_equal(chosen.decode(data), cube)
    assert chosen.encode(cube) == data


@pytest.mark.parametrize("bits", [12, 14, 16])
def test_negative_words_are_not_read_as_unsigned(tmp_path, bits):
    chosen, signed = decoder(tmp_path, adcCfg=f"{(bits - 12) // 2} 1"), lane_bytes(CUBE, True)
    assert_both_ways(chosen, (np.frombuffer(signed, "<u2") & (2**bits - 1)).tobytes(), CUBE)
    np.testing.assert_array_equal(chosen.decode(signed), CUBE)


@pytest.mark.parametrize(("mask", "used"), [(15, [0, 1, 2, 3]), (5, [0, 2])])
def test_four_lanes_are_not_read_as_two(tmp_path, mask, used):
    lanes = CHIRPS * np.isin(range(4), used)[:, None]
    data = words([(chirp[:, at].real, chirp[:, at].imag) for chirp in lanes for at in range(64)])
    chosen = decoder(tmp_path, "awr1443boost", adcbufCfg="0 0 0 1", channelCfg=f"{mask} 7 0")
    assert_both_ways(chosen, data, CHIRPS[:, used].reshape(8, -1, 64))


def test_reordered_files_are_not_shuffled_again(tmp_path):
    data = words([(value.imag, value.real) for value in CUBE.ravel()])
    assert_both_ways(decoder(tmp_path, options={"layout": "reordered"}), data, CUBE)


@pytest.mark.parametrize(("threshold", "block"), [(0, 8), (2, 2)])
def test_grouped_chirps_return_to_their_order(tmp_path, threshold, block):
    sent = [CHIRPS[first : first + block, receiver] for first in range(0, 16, block) for receiver in range(4)]
    assert_both_ways(decoder(tmp_path, adcbufCfg=f"-1 0 0 1 {threshold}"), lane_bytes(sent, False), CUBE)


def echo(samples, doppler_bin=3):
    """A receding target in range bin 11, with another phase on each channel; the second chirp is half a loop late."""
    loop, channel, sample = np.ogrid[:8, :8, :samples]
    return 900 * np.exp(
        2j * np.pi * (doppler_bin * (loop + channel // 4 / 2) / 8 + channel / 7 + 11 * sample / samples)
    )


@pytest.mark.parametrize(
    ("board", "changes", "data"),
    [
        ("awr1642boost", {"adcCfg": "2 0", "adcbufCfg": "-1 1 0 1 1"}, words(echo(64).real)),
        (
            "awr1443boost",
            {"adcCfg": "2 0", "adcbufCfg": "1 0 0 1"},
            words(echo(64).real.reshape(16, 4, 64).swapaxes(1, 2)),
        ),
        ("awr1642boost", {"adcCfg": "2 2"}, lane_bytes(echo(64), True)),
    ],
    ids=["real", "real on four lanes", "complex2x"],
)
def test_oversampled_formats_keep_range_amplitude_and_phase(tmp_path, board, changes, data):
    chosen = decoder(tmp_path, board, **changes)
    np.testing.assert_allclose(chosen.decode(data), echo(32), atol=1.5)
    np.testing.assert_allclose(np.frombuffer(chosen.encode(echo(32)), "<i2"), np.frombuffer(data, "<i2"), atol=1)


@pytest.mark.parametrize("doppler_bin", [3, -3, 0])
def test_bpm_separates_the_transmitters_of_a_fast_target(tmp_path, doppler_bin):
    chirps = ["0 0 0 0 0 0 0 3", "1 1 0 0 0 0 0 3"]
    profile = read_profile(write_profile(tmp_path, chirpCfg=chirps, bpmCfg="-1 1 0 1"))
    board, turns = find_board("awr1642boost"), echo(64, doppler_bin)
    motion = np.exp(1j * np.pi * doppler_bin / 8)
    first, second = turns[:, :4], turns[:, 4:] / motion  # both at the time of the first chirp
    data = lane_bytes(np.concatenate([first + second, (first - second) * motion], axis=1), True)
    for sent in (data, Decoder(profile, board).encode(turns)):
        np.testing.assert_allclose(Decoder(profile, board).decode(sent), turns, atol=1.5)


def test_bpm_leaves_a_chirp_between_its_pair_alone(tmp_path):
    chirps = [f"{chirp} {chirp} 0 0 0 0 0 {mask}" for chirp, mask in enumerate((5, 2, 5))]
    chosen = decoder(tmp_path, "awr1843boost", chirpCfg=chirps, bpmCfg="-1 1 0 2", frameCfg="0 2 8 0 50 1 0")
    a, middle, b = 300, 200j, -500 + 100j
    motion = np.exp(2j * np.pi * 3 * np.arange(24) / 24).reshape(8, 3, 1) * np.ones(4 * 64)
    cube = chosen.decode(lane_bytes(motion * [[a + b], [middle], [a - b]], True))
    np.testing.assert_allclose(cube.reshape(8, 3, -1), motion * [[a], [middle], [b]], atol=1.5)


def test_gains_multiply_their_channels(tmp_path):
    gains = np.array([1, -1, -1, 1, 1j, 2, 1, 1])
    assert_both_ways(decoder(tmp_path, options={"gains": gains}), lane_bytes(CUBE, True), CUBE * gains[:, None])


def test_lanes_and_chips_that_would_be_misread_are_refused(tmp_path):
    with pytest.raises(InputError, match="not interleaved on four lanes"):
        decoder(tmp_path, "awr1443boost")
    with pytest.raises(InputError, match="raw data from the awr1642boost"):
        Decoder(read_profile(write_profile(tmp_path)), replace(find_board("awr1642boost"), raw_supported=False))


@pytest.mark.parametrize("bits", [12, 14, 16])
@pytest.mark.parametrize("kind", [0, 1, 2], ids=["real", "complex1x", "complex2x"])
def test_clipping_is_measured_at_the_adc_whatever_its_width_and_the_gains(tmp_path, bits, kind):
    gains = np.linspace(0.5, 2, 8) * np.exp(1j * np.arange(8))
    chosen = decoder(
        tmp_path, options={"gains": gains}, adcCfg=f"{(bits - 12) // 2} {kind}", adcbufCfg=f"-1 {int(not kind)} 1 1 1"
    )
    loops, channels, samples = chosen.decode(bytes(chosen.frame_bytes)).shape
    phases = 2 * np.pi * (5 * np.arange(samples) / samples + np.random.default_rng(0).random((loops, channels, 1)))
    full_scale = 2 ** (bits - 1) * gains[:, None] * np.exp(1j * phases)
    shares = [chosen.frame(chosen.encode(level * full_scale), 0.0).clipping.share for level in (0.99, 2)]
    assert shares == [0, pytest.approx(2 / 3, abs=0.02)]
