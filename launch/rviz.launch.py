"""Opens RViz on the fusion center's outputs if `rviz:=true`. The other launch files include this one."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.ros_settings import NAMESPACE

SHOWN = ("points", "markers", "obstacles")


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock."),
            DeclareLaunchArgument("rviz_namespace", default_value=NAMESPACE, description="Of the site to show."),
            DeclareLaunchArgument("rviz_frame", default_value="map", description="Its ros.frame_id."),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", str(config_folder() / "cloud_radar.rviz"), "-f", LaunchConfiguration("rviz_frame")],
                remappings=[
                    (f"{NAMESPACE}/{name}", [LaunchConfiguration("rviz_namespace"), f"/{name}"]) for name in SHOWN
                ],
                parameters=[{"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
