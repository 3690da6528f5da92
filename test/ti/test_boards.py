import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import write_profile

THREE_CHIRPS = {"chirpCfg": ["0 0 0 0 0 0 0 1", "1 1 0 0 0 0 0 4", "2 2 0 0 0 0 0 2"], "frameCfg": "0 2 8 0 50 1 0"}
AT_60_GHZ = "0 60.5 20 6 40 0 0 70 1 64 2000 0 0 30"


@pytest.mark.parametrize(
    ("alias", "name"),
    [
        ("AWR1642BOOST", "awr1642boost"),
        ("iwr1642", "awr1642boost"),
        ("IWR1843-BOOST", "awr1843boost"),
        ("xWR1843", "awr1843boost"),
        ("AWR6843 ISK", "iwr6843isk"),
        ("6843isk", "iwr6843isk"),
        ("IWR6843ISK-ODS", "iwr6843ods"),
        ("awr1843aopevm", "awr1843aop"),
        ("IWR1443BOOST", "awr1443boost"),
        ("xWRL6432BOOST", "iwrl6432"),
        ("IWRL1432BOOST", "awrl1432boost"),
        ("AWRL6844EVM", "iwrl6844"),
        ("xwrl6844", "iwrl6844"),
        ("AWR2243", "awr2243boost"),
    ],
)
def test_aliases(alias, name):
    assert find_board(alias).name == name


@pytest.mark.parametrize("name", ["iwrl6432aop", "awr1642ods"])
def test_a_board_with_other_antennas_is_not_taken_for_a_known_one(name):
    with pytest.raises(InputError, match=f"{name}'; allowed: awr1443boost"):
        find_board(name)


@pytest.mark.parametrize(
    ("typed", "meant"), [("awr1843bost", "awr1843boost"), ("iwr6843", "iwr6843isk"), ("iwr6844", "iwrl6844")]
)
def test_a_slip_gets_a_suggestion(typed, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        find_board(typed)


def test_the_1642_is_a_line_of_eight_that_counts_to_the_left(tmp_path):
    profile = read_profile(write_profile(tmp_path))
    steps = find_board("awr1642boost").array(profile).virtual_m / (profile.waveform.wavelength_m / 2)
    np.testing.assert_allclose(steps, np.c_[np.arange(8) - 3.5, np.zeros(8)], atol=1e-12)


def test_channels_follow_the_firing_order_and_tx2_is_raised(tmp_path):
    profile = read_profile(write_profile(tmp_path, profileCfg=AT_60_GHZ, **THREE_CHIRPS))
    virtual = find_board("iwr6843isk").array(profile).virtual_m
    expected = np.c_[[*range(8), 2, 3, 4, 5], [0] * 8 + [1] * 4]
    np.testing.assert_allclose(virtual - virtual[0], 2.5e-3 * expected, atol=1e-12)


def test_a_chirp_outside_the_band_gets_half_its_own_wavelength(tmp_path):
    profile = read_profile(write_profile(tmp_path))
    receivers = find_board("iwr6843isk").array(profile).receivers_m
    assert np.diff(receivers[:, 1]) == pytest.approx([profile.waveform.wavelength_m / 2] * 3)


def test_a_transmitter_that_the_board_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"radar\.cfg.*TX3.*awr1642boost has only TX1 to TX2"):
        find_board("awr1642boost").array(read_profile(write_profile(tmp_path, **THREE_CHIRPS)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"profileCfg": AT_60_GHZ}, "covers 76 to 81 GHz"),
        ({"profileCfg": "0 79 20 6 40 0 0 70 1 64 2000 0 0 30"}, "79 to 81.798 GHz"),
        ({"profileCfg": "0 77 20 6 20 0 0 120 1 64 5000 0 0 30"}, "allows 100 MHz/µs"),
        ({"profileCfg": "0 77 20 6 40 0 0 70 1 64 10000 0 0 30"}, "allows 6250 ksps"),
        ({"profileCfg": "0 77 20 6 80 0 0 30 1 64 1000 0 0 30"}, "at least 2000 ksps"),
        ({"adcbufCfg": "0 1 0 1"}, "for xWR14xx firmware; the awr1642boost needs xWR16xx"),
        ({"compRangeBiasAndRxChanPhase": "0" + " 1 0 -1 0" * 4}, "signs (1, -1, 1, -1)"),
        ({"frameCfg": "0 1 256 0 50 1 0"}, "loops is 256"),
        ({"frameCfg": "0 1 8 0 1 1 0"}, "duty cycle is 64%"),
        (
            {"profileCfg": "0 77 20 6 60 0 0 30 1 256 5000 0 0 30", "frameCfg": "0 1 128 0 50 1 0"},
            "a frame is 1024 KiB; the awr1642boost allows 768 KiB",
        ),
    ],
)
def test_each_limit_names_the_value_and_the_bound(tmp_path, changes, message):
    (warning,) = find_board("awr1642boost").exceeded_limits(read_profile(write_profile(tmp_path, **changes)))
    assert message in warning


@pytest.mark.parametrize(
    ("name", "board"),
    [
        ("sdk12_1642_heatmap", "1642"),
        ("sdk32_1843", "1843"),
        ("sdk21_1443", "1443"),
        ("sdk35_1843aop_lvds", "1843aop"),
        ("sdk35_6843aop_lvds", "6843aop"),
        ("area_scanner_6843ods_signs", "6843ods"),
        ("sdk42_2944_real_lvds", "2944"),
        ("sdk47_2944_nonascii", "2944"),
        ("lsdk_6432_ros", "l6432"),
        ("lsdk_6432_adc_logging", "l6432"),
        ("sdk36_1843_lvds", "1843"),
        ("sdk3_6843isk_ros", "6843isk"),
    ],
)
def test_profiles_that_run_on_real_boards_exceed_no_limit(shared, name, board):
    assert find_board(board).exceeded_limits(read_profile(shared / f"ti/data/cfg/{name}.cfg")) == []


def test_samples_that_outrun_the_lanes_are_named_only_if_streamed(tmp_path):
    board, fast = find_board("1843"), "0 77 2 3 24 0 0 70 1 256 12500 0 0 30"
    (warning,) = board.exceeded_limits(read_profile(write_profile(tmp_path, profileCfg=fast)))
    assert "1260.3 Mbit/s; the awr1843boost allows 1200" in warning
    assert not board.exceeded_limits(read_profile(write_profile(tmp_path, profileCfg=fast, lvdsStreamCfg="-1 0 0 0")))


@pytest.mark.parametrize(("name", "columns", "rows"), [("1843aop", 4, 3), ("6843ods", 4, 4), ("6843aop", 4, 4)])
def test_planar_arrays_fill_twelve_cells_of_their_grid(tmp_path, name, columns, rows):
    profile = read_profile(write_profile(tmp_path, **THREE_CHIRPS))
    virtual = find_board(name).array(profile).virtual_m
    cells = np.rint((virtual - virtual.min(axis=0)) / (profile.waveform.wavelength_m / 2))
    assert (len(np.unique(cells, axis=0)), *(cells.max(axis=0) + 1)) == (12, columns, rows)


def test_the_6844_fills_a_square_with_tx1_above_tx4(tmp_path):
    path = tmp_path / "radar.cfg"
    path.write_text(
        "channelCfg 153 255 0\nchirpComnCfg 8 0 0 64 1 14 3\nchirpTimingCfg 6 9 0 90 58\nframeCfg 8 0 900 1 100 0"
    )
    virtual = find_board("iwrl6844").array(read_profile(path)).virtual_m
    # TI's (row, column) of each antenna, with rows that count upwards.
    transmitters, receivers = np.array([(2, 2), (2, 0), (0, 0), (0, 2)]), np.array([(1, 0), (0, 0), (0, 1), (1, 1)])
    cells = (transmitters[:, None] + receivers).reshape(-1, 2)
    np.testing.assert_allclose(virtual, 2.54e-3 * (cells[:, ::-1] - 1.5), atol=1e-12)


@pytest.mark.parametrize("name", ["awr1243boost", "awr2243boost"])
def test_front_ends_have_the_1443s_antennas_and_four_lanes(name):
    board, sister = find_board(name), find_board("1443")
    assert (board.transmitters, board.receivers) == (sister.transmitters, sister.receivers)
    assert (board.lanes, board.captures_only) == (4, True)
