"""Limits that only some chips or firmwares have."""

import pytest

from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import write_profile

DEMO = {"cfarCfg": "-1 0 2 8 4 3 0 15 1", "cfarFovCfg": "-1 0 0 9", "lvdsStreamCfg": None}
DSP_DEMO = DEMO | {"bpmCfg": "-1 0 0 1"}
PEOPLE_TRACKING = {"dynamicRACfarCfg": "-1 4 4 2 2 8 12 4 8 5 8 0.4 1 1"}
STUDIO_CLI = {"calibMonCfg": "1 1"}
XWR14XX = {"adcbufCfg": "0 1 0 1"}


def chirps(start_ghz=77, samples=64, loops=8, ksps=6000, slope=20, period_ms=100):
    ramp = f"0 {start_ghz} 60 6 60 0 0 {slope} 1 {samples} {ksps} 0 0 30"
    return {"profileCfg": ramp, "frameCfg": f"0 1 {loops} 0 {period_ms} 1 0"}


def problems(folder, board, changes):
    return find_board(board).exceeded_limits(read_profile(write_profile(folder, **changes)))


@pytest.mark.parametrize(
    ("board", "changes", "message"),
    [
        ("1843", DEMO | chirps(samples=256, loops=128), "detection matrix, is 1088 KiB; the awr1843boost allows 1024"),
        ("1843", DEMO | chirps(samples=300, loops=64), "as 512 range bins"),
        ("1843", chirps(samples=300, loops=64), "as 512 range bins"),
        ("6843aop", DEMO | chirps(60, samples=256, loops=96), "is 832 KiB"),
        ("6843isk", DSP_DEMO | chirps(60, loops=30), "loops is 30; the iwr6843isk's demo needs a multiple of 4"),
        ("1642", DEMO | chirps(loops=30), "multiple of 4"),
        ("1843", chirps(76, slope=40), "76 to 78.399 GHz; the awr1843boost needs each ramp within 76 to 78 or 77 to"),
        ("1243", chirps(76, slope=40), "within 76 to 78"),
        ("1843", chirps(ksps=12000) | {"lowPower": "0 1"}, "is 12000 ksps; the awr1843boost allows 9375 ksps"),
        ("6843isk", PEOPLE_TRACKING | chirps(60, period_ms=1400), "period is 1.4 s; the iwr6843isk allows 1.342 s"),
        ("1843", STUDIO_CLI | chirps(period_ms=100_000), "period is 100 s"),
    ],
)
def test_what_a_board_refuses_is_named(tmp_path, board, changes, message):
    (problem,) = problems(tmp_path, board, changes)
    assert message in problem


@pytest.mark.parametrize(
    ("board", "changes"),
    [
        ("1843", DEMO | chirps(samples=256, loops=120)),
        ("1843", DEMO | chirps(loops=30)),
        ("1843", STUDIO_CLI | chirps(samples=300, loops=255)),
        ("6843aop", DEMO | chirps(60, loops=30)),
        ("6843isk", DEMO | chirps(60, loops=30)),  # without bpmCfg, it is the xWR64xx demo's
        ("6843isk", PEOPLE_TRACKING | chirps(60, samples=160, loops=126)),
        ("6843isk", chirps(60, ksps=12000) | {"lowPower": "0 1"}),
        ("1843", chirps(ksps=12000) | {"lowPower": "0 0"}),
        ("1843", chirps(ksps=9375, period_ms=1342) | {"lowPower": "0 1"}),
        ("1843", chirps(76, slope=30)),
        ("2243", XWR14XX | chirps(76, samples=300, loops=255, slope=80, ksps=22000)),
        ("1642", chirps(samples=128, loops=128) | {"adcbufCfg": "0 1 1 1"}),  # people counting
        ("6843isk", chirps(60) | {"adcbufCfg": "0 1 1 1"}),
        ("2944", chirps(76, slope=80) | {"channelCfg": "15 3 0 0 0", "adcCfg": "2 0", "adcbufCfg": "-1 1 1 1 1"}),
    ],
)
def test_a_limit_holds_only_where_the_chip_or_firmware_has_it(tmp_path, board, changes):
    assert problems(tmp_path, board, changes) == []


def test_each_subframe_is_checked_with_its_own_period(tmp_path):
    changes = {
        "dfeDataOutputMode": "3",
        "frameCfg": None,
        "advFrameCfg": "2 0 0 1 0",
        "subFrameCfg": ["0 0 0 2 8 900 0 1 1 900", "1 0 0 2 30 900 0 1 1 900"],
    }
    (problem,) = problems(tmp_path, "1642", DEMO | changes)
    assert "in subframe 1, the number of loops is 30" in problem


def test_the_demos_monitors_do_not_make_it_studio_cli(tmp_path):
    assert read_profile(write_profile(tmp_path, **STUDIO_CLI)).studio_cli
    assert not read_profile(write_profile(tmp_path, **DEMO, **STUDIO_CLI)).studio_cli
