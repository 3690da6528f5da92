"""Real nodes under a `/clock` that loops and jumps, as `ros2 bag play` makes it."""

import pytest

from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.site.load import load_site

pytest.importorskip("rclpy", reason="needs ROS 2")

from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.convert import from_ros

_BEGIN_S = 1.7e9


def test_every_kind_of_node_follows_jumps_back_and_forth(peer, small_site):
    site = load_site(small_site)
    for process in site_processes(site):
        peer.start(process, use_sim_time=True)
    heard = peer.collect(topics.TARGETS)
    clock = peer.node.create_publisher(Clock, "/clock", 1)
    peer.until(lambda: clock.get_subscription_count() == 4)

    def track_from(begin_s):
        """The first result after a jump to this time in which both sensors serve a confirmed target."""
        now_s = begin_s

        def tick():
            nonlocal now_s
            now_s += 0.01
            clock.publish(Clock(clock=Time(nanoseconds=round(now_s * 1e9)).to_msg()))

        def served():
            results = [from_ros(heard.pop(0)) for _ in range(len(heard))]
            for result in results:
                for target in result.targets:
                    if begin_s < result.stamp_s < now_s and target.confirmed and len(target.sensors) == 2:
                        return result, target
            return None

        result, target = peer.until(served, tick)
        (truth,) = site.scene.truth(result.time_s)
        assert target.position[:2] == pytest.approx(truth[:2], abs=0.1)
        return result

    first = track_from(_BEGIN_S)
    ahead = track_from(_BEGIN_S + 3600)
    assert ahead.stamp_s - ahead.time_s == pytest.approx(first.stamp_s - first.time_s, abs=1e-3)  # the same run
    for begin_s in (_BEGIN_S, _BEGIN_S - 1000):
        again = track_from(begin_s)
        assert again.stamp_s - again.time_s > begin_s  # a new one
