"""Point clouds as other drivers give them: messages, bags and tables. A cloud is its columns [point] by name."""

from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from cloud_radar_ros import load_site

UNIX_S = 1_700_000_000.25
_DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}
ROS_2 = get_typestore(Stores.ROS2_JAZZY)


@cache
def ros_1():
    return get_typestore(Stores.ROS1_NOETIC)


def _header(stamp_s, store):
    seconds, fraction = divmod(stamp_s, 1)
    stamp = store.types["builtin_interfaces/msg/Time"](int(seconds), min(round(fraction * 1e9), 10**9 - 1))
    return store.types["std_msgs/msg/Header"](stamp=stamp, frame_id="radar", **({} if store is ROS_2 else {"seq": 0}))


def cloud_message(stamp_s, cloud, kind="<f4", rows=1, padding=0, store=ROS_2):
    """With `padding` bytes before each field, and after each point and each row."""
    size, count = np.dtype(kind).itemsize, len(next(iter(cloud.values()), ()))
    offsets = [padding + index * (size + padding) for index in range(len(cloud))]
    step, width = len(cloud) * (size + padding) + padding, count // rows
    data = np.full((rows, width * step + padding), 0xEE, np.uint8)
    points = np.full((count, step), 0xEE, np.uint8)
    for offset, column in zip(offsets, cloud.values(), strict=True):
        points[:, offset : offset + size] = np.asarray(column).astype(kind).view(np.uint8).reshape(count, size)
    data[:, : width * step] = points.reshape(rows, width * step)
    field = store.types["sensor_msgs/msg/PointField"]
    fields = [field(name, offset, _DATATYPES[kind[1:]], 1) for name, offset in zip(cloud, offsets, strict=True)]
    layout = rows, width, fields, kind[0] == ">", step, data.shape[1]
    return store.types["sensor_msgs/msg/PointCloud2"](_header(stamp_s, store), *layout, data.ravel(), False)


def ros_cloud(stamp_s, cloud):
    """The same for rclpy to publish."""
    from rclpy.serialization import deserialize_message
    from sensor_msgs.msg import PointCloud2

    message = cloud_message(stamp_s, cloud)
    return deserialize_message(bytes(ROS_2.serialize_cdr(message, message.__msgtype__)), PointCloud2)


def odometry_message(stamp_s, x, y, yaw, speed, yaw_rate):
    def make(name, *values):
        return ROS_2.types[f"geometry_msgs/msg/{name}"](*values)

    pose = make("Pose", make("Point", x, y, 0.0), make("Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2)))
    twist = make("Twist", make("Vector3", speed, 0.0, 0.0), make("Vector3", 0.0, 0.0, yaw_rate))
    parts = make("PoseWithCovariance", pose, np.zeros(36)), make("TwistWithCovariance", twist, np.zeros(36))
    return ROS_2.types["nav_msgs/msg/Odometry"](_header(stamp_s, ROS_2), "base_link", *parts)


def write_bag(path, messages, storage="MCAP", compression=None):
    """Of (topic, time of arrival, message). A name that ends in .bag gives a ROS 1 bag."""
    if path.suffix == ".bag":
        writer, store, encode = rosbag1.Writer(path), ros_1(), ros_1().serialize_ros1
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        store, encode = ROS_2, ROS_2.serialize_cdr
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, arrival_s, message in sorted(messages, key=lambda entry: entry[1]):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], round(arrival_s * 1e9), encode(message, message.__msgtype__))
    return path


def write_table(path, frames):
    """Of (stamp, cloud)."""
    rows = [np.column_stack([np.full(len(cloud["x"]), stamp_s), *cloud.values()]) for stamp_s, cloud in frames]
    np.savetxt(path, np.concatenate(rows), "%.6f", ",", header=",".join(["time_s", *frames[0][1]]), comments="")
    return path


@cache
def recorded_clouds(site_path):
    """Each sensor's (time, cloud) from a site of UART recordings, as a driver would publish them."""
    site, sensors = load_site(site_path), {}
    for index, radar in enumerate(site.layout.radars):
        source, frames = site.open_playback(index), sensors.setdefault(radar.name, [])
        for frame in map(source.frame, range(source.frame_count)):
            distance, speed, left, up = frame.measurements.T
            ahead = np.sqrt(np.maximum(1 - left**2 - up**2, 0))
            place = {"x": distance * ahead, "y": distance * left, "z": distance * up}
            cloud = place | {"velocity": speed, "snr_db": 10 * np.log10(frame.snr / 8)}
            frames.append((frame.time_s + radar.waveform.middle_s, cloud))
    return sensors


def body_cloud(rng, place, velocity, own_velocity=(0.0, 0.0), points=12):
    """A person at `place` [xy] in the sensor's frame, at its height. Speeds come in bins, as from firmware."""
    xyz = [*place, 0.0] + rng.normal(size=(points, 3)) * [0.08, 0.1, 0.3]
    speed = xyz[:, :2] @ np.subtract(velocity, own_velocity) / np.linalg.norm(xyz, axis=1)
    speed = np.round((speed + rng.normal(0, 0.15, points)) / 0.12) * 0.12
    return dict(zip("xyz", xyz.T, strict=True)) | {"velocity": speed, "snr_db": rng.uniform(14, 28, points)}


def without(cloud, *names):
    return {name: column for name, column in cloud.items() if name not in names}
