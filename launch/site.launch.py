"""Starts the nodes of a site: `ros2 launch cloud_radar_ros site.launch.py site:=FILE [only:=NAME,NAME]`."""

import time
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown, TimerAction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cloud_radar_ros.runtime.processes.launching import PACKAGE, needs_floor_plan, site_namespace, site_processes
from cloud_radar_ros.runtime.processes.run_folder import lasting_run_folder, load_and_keep, with_snapshot
from cloud_radar_ros.runtime.processes.supervisor import BAD_INPUT, Backoff

SWITCHES = {
    "autostart": ("true", "Configure and activate the nodes without a lifecycle manager."),
    "use_sim_time": ("false", "Follow /clock."),
}


def restarting(process, switches, backoff, delay_s=0.0):
    """A node that is restarted as `cloud-radar run` does it. `respawn` would neither back off nor heed bad input."""
    started_s = time.monotonic() + delay_s

    def on_exit(event, context):
        if context.is_shutdown:
            return None
        if event.returncode == BAD_INPUT and not (process.cell and delay_s):  # other cells go on
            return [Shutdown(reason=f"{process.label} refused its input")]
        pause_s = backoff.delay_s(time.monotonic() - started_s)
        return [TimerAction(period=pause_s, actions=[restarting(process, switches, backoff, pause_s)])]

    return Node(
        package=PACKAGE,
        executable=process.role,
        namespace=process.namespace,
        arguments=process.ros_arguments,
        parameters=[switches],
        output="screen",
        on_exit=on_exit,
    )


def nodes(context):
    only = [name.strip() for name in LaunchConfiguration("only").perform(context).split(",") if name.strip()]
    path = Path(LaunchConfiguration("site").perform(context)).expanduser()
    folder = lasting_run_folder()
    site = load_and_keep(path, folder, with_floor_plan=needs_floor_plan(path, only))
    # Read now: by the time of a restart, the scope of an including file has ended.
    switches = {name: ParameterValue(LaunchConfiguration(name), value_type=bool).evaluate(context) for name in SWITCHES}
    namespace = site_namespace(site, LaunchConfiguration("site_namespace").perform(context))
    rviz = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(Path(__file__).with_name("rviz.launch.py"))),
        launch_arguments={"rviz_namespace": namespace, "rviz_frame": site.settings.ros.frame_id}.items(),
    )
    processes = with_snapshot(site_processes(site, only, None, namespace), folder)
    return [*(restarting(each, switches, Backoff()) for each in processes), rviz]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", description="Path of the site file."),
            DeclareLaunchArgument(
                "only", default_value="", description="Nodes or cells to start, with commas. Empty: all."
            ),
            # Not `namespace`, which a file that includes this one may use for its robot.
            DeclareLaunchArgument("site_namespace", default_value="", description="Empty: the site's ros.namespace."),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in SWITCHES.items()
            ),
            OpaqueFunction(function=nodes),
        ]
    )
