"""The nodes as ROS users meet them: through services, parameters, topics and /clock."""

import itertools
import subprocess
import time
from dataclasses import replace

import pytest

from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.simulation.radio import LEAD_SLOTS
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Cues

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2")

from builtin_interfaces.msg import Time  # noqa: E402
from lifecycle_msgs.msg import Transition  # noqa: E402
from lifecycle_msgs.srv import ChangeState, GetState  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402

from cloud_radar_ros.nodes import topics  # noqa: E402
from cloud_radar_ros.nodes.base import SiteNode  # noqa: E402
from cloud_radar_ros.nodes.convert import from_ros, to_ros  # noqa: E402


@pytest.mark.parametrize("name", ["1", "hub", "fusion_center"])
def test_a_managed_node_waits_and_goes_round_its_lifecycle_twice(peer, small_site, name):
    (process,) = site_processes(load_site(small_site), [name])
    peer.start(process, autostart=False)
    statuses = peer.collect(topics.STATUS)

    def change(label):
        assert peer.call(ChangeState, f"{process.node_name}/change_state", transition=Transition(label=label)).success

    assert peer.call(GetState, f"{process.node_name}/get_state").current_state.label == "unconfigured"
    assert not statuses
    for _ in range(2):
        change("configure")
        begun = peer.node.get_clock().now()
        change("activate")
        peer.until(lambda begun=begun: statuses and rclpy.time.Time.from_msg(statuses[-1].header.stamp) > begun)
        assert (statuses[-1].role, statuses[-1].name) == (process.role, name)
        change("deactivate")
        change("cleanup")
    change("shutdown")


def test_the_radio_announces_each_interval_ahead_on_a_simulated_clock(peer):
    site = load_site()
    peer.start(*site_processes(site, ["radio"]), use_sim_time=True)
    heard, statuses = peer.collect(topics.CAPACITIES), peer.collect(topics.STATUS)
    clock = peer.node.create_publisher(Clock, "/clock", 1)
    cues = peer.node.create_publisher(topics.CUES.type, topics.CUES.name, topics.CUES.qos)
    start_slot, coherence, slot_s = 2000, site.radio.coherence_slots, site.layout.slot_s

    def run_clock(first, last):
        """Through these slots since the start, then creeping on within the last."""
        creep = (last + 1 - 1 / (2 + step / 100) for step in itertools.count())
        slots = itertools.chain(range(first, last), creep)

        def tick():
            seconds, nanoseconds = divmod(round((start_slot + next(slots)) * slot_s * 1e9), 10**9)
            clock.publish(Clock(clock=Time(sec=seconds, nanosec=nanoseconds)))
            cues.publish(to_ros(Cues(0.0, start_slot * slot_s, True)))

        return tick

    peer.until(lambda: clock.get_subscription_count() and cues.get_subscription_count())
    peer.until(lambda: heard and statuses, run_clock(-LEAD_SLOTS, coherence - LEAD_SLOTS - 1))
    assert len(heard) == 1
    peer.until(lambda: len(heard) == 2, run_clock(coherence - LEAD_SLOTS, coherence - LEAD_SLOTS))
    expected = [replace(site.radio.capacities(slot), first_slot=start_slot + slot) for slot in (0, coherence)]
    assert list(map(from_ros, heard)) == expected
    assert statuses[-1].header.stamp.sec < 200


def test_a_node_with_a_wrong_name_exits_with_one_message(ros):
    command = child_command("cloud_radar_ros.nodes.sensor", ["--ros-args", "-p", "name:=nowhere"])
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert result.returncode == 2
    assert "allowed: north, west" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_sensor_follows_its_robot_on_a_host_whose_clock_is_wrong(peer, small_site):
    mounted = "position: [0.5, 0, 1], odometry_topic: /robot/odom"
    small_site.write_text(small_site.read_text("utf-8").replace("position: [-4, 0, 0]", mounted), "utf-8")
    peer.start(*site_processes(load_site(small_site), ["1"]))
    batches, statuses = peer.collect(topics.fronthaul("hub", "1")), peer.collect(topics.STATUS)
    downlink = topics.downlink("hub", topics.CUES)
    cues = peer.node.create_publisher(downlink.type, downlink.name, downlink.qos)
    odometry = peer.node.create_publisher(Odometry, "/robot/odom", 10)
    begun_s, behind_s = time.time(), 30.0

    def cue():
        cues.publish(to_ros(Cues(0.0, begun_s + behind_s, True, sent_s=time.time() + behind_s)))

    def drive():
        """Along +y at 1 m/s."""
        cue()
        message, now_s = Odometry(), time.time()
        message.header.stamp = rclpy.time.Time(seconds=now_s).to_msg()
        message.pose.pose.position.y, message.twist.twist.linear.x = now_s - begun_s, 1.0
        message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.5**0.5
        odometry.publish(message)

    def warns(words):
        return statuses and any(words in warning for warning in statuses[-1].warnings)

    peer.until(lambda: warns("/robot/odom has given no usable pose") and warns("30 s behind"), cue)
    assert not batches
    peer.until(lambda: len(batches) >= 5 and not warns("odom"), drive)
    stopped_s = time.time()
    peer.until(lambda: warns("is stale"), cue)
    for batch in batches:
        host_s = batch.time_s - behind_s
        assert host_s < stopped_s + 0.2
        assert list(batch.pose[:3]) == pytest.approx([0, host_s - begun_s + 0.5, 1], abs=0.05)
        assert list(batch.pose[7:]) == pytest.approx([0, 1, 0], abs=1e-3)


def test_alarms_do_not_pile_up_in_a_node_that_is_always_late(ros):
    class Late(SiteNode):
        role, rings = "late", 0

        def account(self):
            return {}, ()

        def build(self, site):
            pass

        def on_alarm(self):
            self.rings += 1
            self.wake_at(0)
            time.sleep(1e-3)

        start = on_alarm

    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node, rings_by_then = Late(), []
    try:
        node.trigger_configure()
        node.trigger_activate()
        while node.rings < 200:
            node.spin_once()
        node.spinner.defer(lambda: rings_by_then.append(node.rings))
        while not rings_by_then:
            node.spin_once()
    finally:
        node.on_shutdown(None)
        node.spinner.close()
        node.destroy_node()
        rclpy.shutdown()
    assert rings_by_then[0] <= 201
