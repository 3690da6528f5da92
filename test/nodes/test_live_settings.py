"""A fusion center's settings as ROS parameters."""

from math import inf

import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.site.load import load_site

DOOR = "[{name: door, polygon: [[0, 0], [1, 0], [1, 1]]}]"


class Center:
    def __init__(self, peer, site, **parameters):
        self._peer = peer
        peer.start(site_processes(load_site(site), ["fusion_center"])[0], **parameters)

    def set(self, **values):
        """All at once. Returns the reason, if that is refused."""
        from rcl_interfaces.srv import SetParametersAtomically
        from rclpy.parameter import Parameter

        wanted = [Parameter(name.replace("__", "."), value=value).to_parameter_msg() for name, value in values.items()]
        result = self._peer.call(SetParametersAtomically, "fusion_center/set_parameters_atomically", parameters=wanted)
        return None if result.result.successful else result.result.reason

    def get(self, *names):
        from rcl_interfaces.srv import GetParameters
        from rclpy.parameter import parameter_value_to_python

        answer = self._peer.call(GetParameters, "fusion_center/get_parameters", names=list(names))
        return [parameter_value_to_python(value) for value in answer.values]


@pytest.fixture
def center(peer, small_site):
    from cloud_radar_ros.nodes import topics

    made, statuses = Center(peer, small_site, **{"tracking.max_targets": 7}), peer.collect(topics.STATUS)
    peer.until(lambda: statuses)
    return made


def test_parameters_change_zones_and_rates_and_a_bad_one_changes_nothing(center, peer):
    from visualization_msgs.msg import MarkerArray

    from cloud_radar_ros.nodes import topics

    zones, plans = peer.collect(topics.ZONES), peer.collect(topics.ALLOCATION)
    markers = peer.collect(topics.Topic("markers", MarkerArray, 1))
    names = "tracking.max_targets", "network.backhaul_bps", "zones"
    assert center.get(*names) == [7, inf, "[]"]
    assert "network.backhaul_bps: 9 bit/s cannot carry" in center.set(zones=DOOR, network__backhaul_bps=9)
    assert "takes a restart" in center.set(tracking__plane_height_m=1.0)
    assert (center.get(*names), zones) == ([7, inf, "[]"], [])

    assert center.set(zones=DOOR, network__backhaul_bps=200_000) is None
    assert center.get(*names)[:2] == [7, 200_000.0]
    peer.until(lambda: zones and plans and markers and any("door" in each.text for each in markers[-1].markers))
    assert ([zone.name for zone in zones[-1].zones], sum(plans[-1].backhaul_bits)) == (["door"], 10_000)

    assert center.set(reload_site=True) is None
    assert center.get(*names, "reload_site") == [128, inf, "[]", False]
    peer.until(lambda: not zones[-1].zones and not any("door" in each.text for each in markers[-1].markers))


def test_a_file_that_takes_a_restart_is_refused(center, small_site, start_run, until):
    text, profile = small_site.read_text("utf-8"), small_site.with_name("radar.cfg")
    small_site.write_text(text.replace("[-4, 0, 0]", "[-5, 0, 0]") + f"zones: {DOOR}", "utf-8")
    assert "line 3: sensors[0].position[0]: a change here takes a restart" in center.set(reload_site=True)
    small_site.write_text(f"{text}zones: {DOOR}", "utf-8")
    profile.write_text(profile.read_text().replace("frameCfg 0 1 32", "frameCfg 0 1 16"))
    assert f"{profile}: has changed, which takes a restart" in center.set(reload_site=True)
    assert center.get("zones") == ["[]"]


def test_a_node_that_runs_outside_any_run_keeps_a_run_out(center, small_site, capsys):
    assert main(["run", str(small_site)]) == 2
    assert "another fusion_center already runs on this host" in capsys.readouterr().err
