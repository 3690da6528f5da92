"""Plays a bag into a fusion center: `ros2 launch cloud_radar_ros replay.launch.py bag:=BAG [loop:=true] [rate:=R]`."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cloud_radar_ros.nodes.site_parameter import read_site
from cloud_radar_ros.runtime.processes.launching import PACKAGE, Process, output_role, site_namespace


def nodes(context):
    bag, site = (LaunchConfiguration(name).perform(context) for name in ("bag", "site"))
    bag, site = (str(Path(path).expanduser().absolute()) for path in (bag, site or bag))
    described = read_site(site)
    namespace = site_namespace(described, LaunchConfiguration("site_namespace").perform(context))
    showing = {"use_sim_time": "true", "rviz_namespace": namespace, "rviz_frame": described.settings.ros.frame_id}
    rviz = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(Path(__file__).with_name("rviz.launch.py"))), launch_arguments=showing.items()
    )
    playing = {
        "loop": ParameterValue(LaunchConfiguration("loop"), value_type=bool),
        "rate": ParameterValue(LaunchConfiguration("rate"), value_type=float),
    }
    started = [
        Node(
            package=PACKAGE,
            executable=role,
            namespace=namespace,
            arguments=Process(role, role, paths, namespace).ros_arguments,
            parameters=[parameters],
            output="screen",
            on_exit=Shutdown(),  # neither is of use without the other
        )
        for role, paths, parameters in (
            (output_role(described), {"site": site}, {"use_sim_time": True}),
            ("player", {"site": site, "bag": bag}, playing),
        )
    ]
    return [*started, rviz]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="Path of the bag."),
            DeclareLaunchArgument("site", default_value="", description="A site file to use instead of the bag's."),
            DeclareLaunchArgument("loop", default_value="false", description="Play it again and again."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Seconds of the bag per second."),
            DeclareLaunchArgument("site_namespace", default_value="", description="Empty: the site's ros.namespace."),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            OpaqueFunction(function=nodes),
        ]
    )
