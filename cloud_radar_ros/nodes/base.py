"""What all nodes share: parameters, the lifecycle, one alarm on the ROS clock, and the status."""

import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.clock import ClockOffset
from cloud_radar_ros.network.load import Load, load_period_s
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.cell_link import own_part
from cloud_radar_ros.nodes.convert import WORLD_FRAME, from_ros, to_ros
from cloud_radar_ros.nodes.site_parameter import read_site, warn_of_other_namespace
from cloud_radar_ros.nodes.spinner import Spinner
from cloud_radar_ros.nodes.twins import TwinWatch
from cloud_radar_ros.runtime.processes.claims import claim_node
from cloud_radar_ros.runtime.processes.host import HostClock, LoadMeter
from cloud_radar_ros.runtime.processes.launching import NAMESPACE, all_processes
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.snapshot import Snapshot
from cloud_radar_ros.wire.messages import Cues

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.drawing import Drawing
    from cloud_radar_ros.nodes.live_settings import LiveSettings

STATUS_PERIOD_S = 0.5
_LONGEST_WAIT_S = 0.2  # until a request to stop is seen
_JUMP_BACK = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=False)


class SiteNode(LifecycleNode):
    """A lifecycle node that plays one role in a site.

    Configuring reads the site and calls `build`; activating calls `start`, and deactivating `stop`; cleaning up calls
    `release`. Subscriptions and alarms exist only while the node is active, so an inactive one costs and says nothing.

    The alarm is no ROS timer. The events executor queues a timer that is due once more for each reset and each ring,
    so in a node that is running late the queue grows without bound.

    When `/clock` jumps back, the role is stopped, released, built and started again. Its publishers and subscriptions
    stay, so nothing has to be discovered anew and no kept message comes a second time. When the host's clock
    is set, the role carries on, and is told by `on_step`.
    """

    role: ClassVar[str]
    needs_floor_plan: ClassVar[bool] = False
    drawing: "Drawing"  # of a role with displays, which keep it current for its recorder too

    def __init__(self) -> None:
        super().__init__(self.role, namespace=NAMESPACE)
        self.declare("site", "", "Path of the site file, or of a bag that holds one. Empty: the demo site.")
        self.declare(
            "cell", "", "Which of the site's cells it belongs to. Empty in a site without, and for the merger."
        )
        self.declare("snapshot", "", "Folder with the copies of the site's files to start from.", read_only=True)
        self.declare("autostart", True, "Configure and activate without being asked.", read_only=True)
        self.spinner = Spinner(self)
        self.site_name = self.role
        self.site_nodes = 1
        self.frame_id = WORLD_FRAME
        self.while_active = ExitStack()  # unwinds when the role stops
        self.clock_offset = ClockOffset()
        self.finished = False
        self.active = False
        self.failure: Exception | None = None
        self.snapshot = Snapshot()
        self.live_settings: LiveSettings | None = None  # of a role that can take other settings
        self._configured_us = 0
        self._claim = ExitStack()
        self._outputs: dict[str, Any] = {}  # these three by topic
        self._inputs: dict[str, Any] = {}
        self._listeners: dict[str, Callable[[Any], None]] = {}
        self._received: tuple[Any, Any] = None, None  # the latest message, plain and as it came
        self._jump_watch: Any = None
        self._jumped_back = False
        self._host_clock = HostClock()
        self._alarm_s = self._status_s = inf  # when they are due, on the ROS clock
        self._warned: set[str] = set()

    # What a role fills in.

    def build(self, site: Site) -> None:
        """Make the role's object and its publishers."""
        raise NotImplementedError

    def start(self) -> None:
        """Subscribe, and set the first alarm."""
        raise NotImplementedError

    def on_alarm(self) -> None:
        """Called at the time given to `wake_at`, or a little later, or earlier."""
        raise NotImplementedError

    def account(self) -> tuple[Mapping[str, int], Sequence[str]]:
        """The counters, and what is wrong now."""
        raise NotImplementedError

    def on_step(self, step_s: float) -> None:
        """The host's clock was set."""
        self.clock_offset.on_step(step_s)

    def on_load(self, load: Load) -> None:
        """Called a few times a second."""

    def on_site(self, site: Site) -> None:
        """Its `live_settings` have changed."""

    def stop(self) -> None:
        """Undo what `start` began outside this process."""

    def release(self) -> None:
        """Let go of what `build` holds outside this process."""

    # What a role uses.

    def declare(self, name: str, default: Any, description: str, *, read_only: bool = False) -> None:
        self.declare_parameter(name, default, ParameterDescriptor(description=description, read_only=read_only))

    def declare_recording(self, what: str) -> None:
        self.declare(
            "record", "", f"Folder of a bag {what}. Files that are there stay, but for the limit. Empty: none."
        )
        self.declare(
            "record_limit_bytes", 0, "The bag's oldest files are removed so that it stays below this. 0: none."
        )

    def find_myself(self, names: Sequence[str]) -> int:
        """The position among the site's names of the parameter `name`, which may be empty if there is only one."""
        name = self.get_parameter("name").value or (names[0] if len(names) == 1 else "")
        if name not in names:
            raise InputError(f"parameter 'name' of {self.get_name()} is {name!r}; allowed: {', '.join(names)}")
        self.site_name = name
        return names.index(name)

    def now_s(self) -> float:
        """By the fusion center's clock, as far as `compare_clocks` has told."""
        return self._ros_time_s() - self.clock_offset.correction_s

    def stopwatch(self, since_s: float) -> Callable[[], float]:
        """Tells how long ago that time is, even if the host's clock is set meanwhile."""
        behind_s, began_s = self.now_s() - since_s, time.monotonic()
        return lambda: behind_s + (0 if self.get_clock().ros_time_is_active else time.monotonic() - began_s)

    def take_site(self, whole: Site) -> None:
        self._site = own_part(self, whole)
        self.on_site(self._site)

    def compare_clocks(self, cues: Cues) -> None:
        """Call as each cue arrives. A simulated clock is the same for all."""
        if not self.get_clock().ros_time_is_active:
            self.clock_offset.add(cues.sent_s, self._ros_time_s(), cues.epoch)

    def publisher(self, topic: topics.Topic) -> Any:
        """The topic is in the graph from now until the node is cleaned up."""
        if topic.name not in self._outputs:
            self._outputs[topic.name] = self.create_lifecycle_publisher(topic.type, topic.name, topic.qos)
        return self._outputs[topic.name]

    def advertise(self, topic: topics.Topic) -> Callable[[Any], None]:
        """A function that publishes plain messages. The one that has just been received is not converted again."""
        publisher = self.publisher(topic)

        def publish(plain: Any) -> None:
            received, message = self._received
            publisher.publish(message if plain is received else to_ros(plain, self.frame_id))

        return publish

    def listen(self, topic: topics.Topic, callback: Callable[[Any], None]) -> None:
        """Hand the topic's messages to the callback, as plain ones."""

        def receive(message: Any) -> None:
            if topic.name in self._listeners:  # the executor may still hold a message from before a deactivation
                self._follow_clock()
                self._received = (plain := from_ros(message)), message
                self._listeners[topic.name](plain)

        self._listeners[topic.name] = callback
        if topic.name not in self._inputs:
            guarded = self.spinner.guarded(receive)
            self._inputs[topic.name] = self.create_subscription(topic.type, topic.name, guarded, topic.qos)

    def stop_listening(self, topic: topics.Topic) -> None:
        if self._listeners.pop(topic.name, None):
            self.destroy_subscription(self._inputs.pop(topic.name))

    def wake_at(self, time_s: float) -> None:
        """Move the alarm. It rings at least once per status period, so that a jump of the clock cannot silence it."""
        self._alarm_s = min(time_s + self.clock_offset.correction_s, self._ros_time_s() + STATUS_PERIOD_S)

    def publish_status(self) -> None:
        if not self.active:
            return
        counters, warnings = self.account()
        counters, warnings = {**counters, **self.clock_offset.counters}, [*warnings, *self.clock_offset.warnings]
        counters["configured_us"] = self._configured_us  # tells an observer when the counts began again
        status = topics.STATUS.type(name=self.site_name, role=self.role, finished=self.finished)
        status.header.stamp = self.get_clock().now().to_msg()
        status.counters, status.counts = list(counters), [int(count) for count in counters.values()]
        status.warnings = list(warnings)
        self._status.publish(status)
        self._own_status.publish(status)
        for warning in warnings:
            if warning not in self._warned:
                self.get_logger().warning(warning)
        self._warned = set(warnings)

    # The lifecycle.

    def on_configure(self, state: Any) -> Any:
        path, folder = (self.get_parameter(name).value for name in ("site", "snapshot"))
        try:
            self._status = self.publisher(topics.STATUS)
            # Whoever configures a node a second time means the files as they are by then.
            self.snapshot = Snapshot(Path(folder) if folder else None, reads_copies=not self._configured_us)
            self._configured_us = time.time_ns() // 1000
            with self.snapshot.in_use():
                whole = read_site(path, with_floor_plan=self.needs_floor_plan)
            self.site_nodes = len(all_processes(whole)) + 1
            self._site = own_part(self, self.live_settings.begin(whole) if self.live_settings else whole)
            self.frame_id = self._site.settings.ros.frame_id
            warn_of_other_namespace(self, self._site)
            self.build(self._site)
            self._own_status = self.publisher(topics.own_status(self.role, self.site_name))
        except Exception as error:  # noqa: BLE001 (rclpy would swallow it without a word)
            self.failure = error
            self.get_logger().error(str(error) if isinstance(error, InputError) else traceback.format_exc())
            self.on_cleanup(state)
            return TransitionCallbackReturn.FAILURE
        return super().on_configure(state)

    def on_activate(self, state: Any) -> Any:
        name = f"{self.role}_{ros_name(self.site_name)}" if self.has_parameter("name") else self.role
        try:
            self._claim.enter_context(claim_node(self.get_namespace(), name))
        except InputError as error:
            self.failure = error
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        self._twins = TwinWatch(self, topics.own_status(self.role, self.site_name), name, self._configured_us)
        self._claim.callback(self._twins.close)
        result = super().on_activate(state)
        self.active = True
        self._host_clock, self._meter = (
            HostClock(),
            LoadMeter(load_period_s(self._site.layout), self.spinner.handling_s),
        )
        self._alarm_s = self._status_s = self._ros_time_s() + STATUS_PERIOD_S
        self._jump_watch = self.get_clock().create_jump_callback(_JUMP_BACK, post_callback=self._on_jump_back)
        self.spinner.guarded(self.start)()
        return result

    def on_deactivate(self, state: Any) -> Any:
        self.publish_status()  # the final counts
        if self.active:
            self.active = False
            self._jump_watch.unregister()
            self.while_active.close()
            self.stop()
        self._claim.close()
        while self._inputs:
            self.destroy_subscription(self._inputs.popitem()[1])
        self._listeners.clear()
        self._alarm_s = self._status_s = inf
        return super().on_deactivate(state)

    def on_cleanup(self, state: Any) -> Any:
        self.release()
        self.finished = False
        while self._outputs:
            self.destroy_lifecycle_publisher(self._outputs.popitem()[1])
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    # The event loop.

    def spin_once(self) -> None:
        """Handles one event. What falls due queues once, behind the messages that are waiting."""
        if self.active:
            self._follow_steps()
            if load := self._meter.measure(self.spinner.handling_s):
                self.on_load(load)
        now_s = self._ros_time_s()
        if now_s >= self._alarm_s:
            self._alarm_s = inf
            self.spinner.defer(self.ring)
        if now_s >= self._status_s:
            self._status_s = inf
            self.spinner.defer(self._ring_status)
        # A simulated clock moves only by a message, which ends the wait.
        wait_s = inf if self.get_clock().ros_time_is_active else min(self._alarm_s, self._status_s) - now_s
        self.spinner.spin_once(min(wait_s, _LONGEST_WAIT_S))

    def ring(self) -> None:
        if self.active:
            self.wake_at(inf)
            self._follow_clock()
            self.on_alarm()

    def _ring_status(self) -> None:
        if self.active:
            self._status_s = self._ros_time_s() + STATUS_PERIOD_S
            self.publish_status()
            self._twins.look()

    def _ros_time_s(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _on_jump_back(self, jump: Any) -> None:
        """The clock is still calling its handlers, so the work waits for the next callback."""
        self._jumped_back = True
        self.spinner.defer(self.ring)

    def _follow_steps(self) -> None:
        if (step_s := self._host_clock.step_s()) and not self.get_clock().ros_time_is_active:
            self._alarm_s, self._status_s = self._alarm_s + step_s, self._status_s + step_s
            self.on_step(step_s)

    def _follow_clock(self) -> None:
        """Everything that a role remembers lies in the future after a jump back of `/clock`."""
        self._follow_steps()
        if not self._jumped_back:
            return
        self._jumped_back = self.finished = False
        self.get_logger().info("/clock jumped back: starting afresh")
        self.while_active.close()
        self.stop()
        self.release()
        self.build(self._site)
        self._status_s = self._ros_time_s() + STATUS_PERIOD_S
        self.start()
