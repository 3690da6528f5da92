"""Each of doctor's cures, when applied, must cure."""

import re

from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.sources.entries import CardEntry
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.tools.doctor import check_sharing
from cloud_radar_ros.tools.findings import LiveSensor
from cloud_radar_ros.tools.traffic import Interface, check_ethernet, check_interference, check_links, find_interface
from ti_files import SITE, write_profile, write_site


def sensors(folder, count, period_ms=100, **settings):
    """Frames of 512 KiB, whose chirps take 7.68 ms. Each setting lists a value for each sensor."""
    ramp = "0 77 20 6 40 0 0 70 1 256 10000 0 0 30"
    profile = read_profile(write_profile(folder, profileCfg=ramp, frameCfg=f"0 1 64 0 {period_ms} 1 0"))
    sources = (
        CardEntry(
            type="dca1000",
            cli_port=f"cli{n}",
            card_address=f"127.0.0.{n + 2}",
            host_address="127.0.0.1",
            **{key: values[n] for key, values in settings.items()},
        )
        for n in range(count)
    )
    return [LiveSensor(f"s{n}", source, profile, find_board("awr1843boost")) for n, source in enumerate(sources)]


def failures(sensors, speed_bps=1e9):
    findings = check_ethernet(sensors, lambda _: Interface("eth0", speed_bps))
    return [finding.text for finding in findings if finding.verdict != "ok"]


def advised(text, key):
    return re.findall(r"s\d ([\d.]+)", text.partition(key)[2].partition(";")[0])


def test_cards_that_burst_at_once_are_cured_by_a_stagger_or_a_delay(tmp_path):
    assert failures(sensors(tmp_path, 3)) == []
    (failure,) = failures(sensors(tmp_path, 4))
    assert "167.8 Mbit/s on average and 1259 at once" in failure
    for key in "start_delay_s", "packet_delay_us":
        assert failures(sensors(tmp_path, 4, **{key: advised(failure, key)})) == []


def test_a_card_that_is_too_slow_is_given_a_delay_that_suffices(tmp_path):
    (failure,) = failures(sensors(tmp_path, 1, packet_delay_us=[400]))
    assert "packet_delay_us: 265 or less" in failure
    assert failures(sensors(tmp_path, 1, packet_delay_us=[265])) == []
    assert failures(sensors(tmp_path, 1, packet_delay_us=[266])) != []


def test_a_full_or_slow_interface_is_named(tmp_path):
    assert "another interface" in failures(sensors(tmp_path, 5, period_ms=20))[0]
    assert "gigabit" in failures(sensors(tmp_path, 1), speed_bps=1e8)[0]
    assert find_interface("127.3.2.1").name == "lo"


def test_overlapping_chirps_are_cured_by_a_stagger(tmp_path):
    (finding,) = check_interference(sensors(tmp_path, 3))
    assert finding.verdict == "warning"
    (cured,) = check_interference(sensors(tmp_path, 3, start_delay_s=advised(finding.text, "start_delay_s")))
    assert cured.verdict == "ok"


def test_boards_take_turns_only_if_one_period_is_a_multiple_of_the_other(tmp_path):
    def verdict(period_ms):
        late = sensors(tmp_path, 2, period_ms, start_delay_s=[0, 0.025])[1]
        return next(check_interference([*sensors(tmp_path, 1), late])).verdict

    assert (verdict(50), verdict(70)) == ("ok", "warning")


def test_cards_on_one_host_need_their_own_ports(tmp_path):
    assert "s0 uses 127.0.0.1:4096 too" in next(check_sharing(sensors(tmp_path, 2))).text
    assert not list(check_sharing(sensors(tmp_path, 2, command_port=[4096, 4196], data_port=[4098, 4198])))


def test_a_thin_link_is_given_a_rate_that_suffices(tmp_path):
    def fronthaul(rate):
        return next(check_links(load_site(write_site(tmp_path, f"{SITE}network: {{fronthaul_bps: {rate}}}\n")).layout))

    assert (thin := fronthaul(85_600)).verdict == "warning"
    assert fronthaul(1.01 * int(re.search(r"hop (\d+)", thin.text)[1])).verdict == "ok"
