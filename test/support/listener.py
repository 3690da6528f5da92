"""A user's node, with whatever middleware settings its environment has. It ends once it has heard a node's status."""

import rclpy

from cloud_radar_ros.msg import Status

if __name__ == "__main__":
    rclpy.init()
    node, heard = rclpy.create_node("listener"), []
    node.create_subscription(Status, "/cloud_radar/status", heard.append, 1)
    while not heard:
        rclpy.spin_once(node, timeout_sec=0.1)
    node.destroy_node()
    rclpy.shutdown()
