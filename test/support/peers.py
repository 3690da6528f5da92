"""A node of the test's own, among real ones. It needs ROS 2."""

from dataclasses import replace

import rclpy
from rclpy.executors import SingleThreadedExecutor

from cloud_radar_ros.runtime.processes.launching import NAMESPACE


class Peer:
    """The test's own node, and the nodes that it starts."""

    def __init__(self, context, supervisor, until):
        self.node = rclpy.create_node("peer", namespace=NAMESPACE, context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._supervisor, self._until = supervisor, until
        self.started = False

    def start(self, process, **parameters):
        process = replace(process, parameters=process.parameters | parameters)
        self.started = True
        self._supervisor.start(process.node_name, process.module, process.ros_arguments)

    def collect(self, topic):
        heard = []
        self.node.create_subscription(topic.type, topic.name, heard.append, topic.qos)
        return heard

    def until(self, condition, meanwhile=lambda: None):
        def step():
            assert not self._supervisor.exited()
            meanwhile()
            self._executor.spin_once(timeout_sec=0.02)

        return self._until(condition, step)

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()
