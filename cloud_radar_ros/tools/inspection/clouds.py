"""What a bag or a table of another driver's points holds."""

from pathlib import Path

import numpy as np

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.sources.clouds.points import VELOCITY, Converter
from cloud_radar_ros.sources.clouds.recorded import RecordedClouds
from cloud_radar_ros.sources.clouds.settings import CloudSettings
from cloud_radar_ros.sources.clouds.table import read_table_clouds
from cloud_radar_ros.tools.inspection.facts import Facts


def table_facts(path: Path) -> Facts:
    return {"kind": "points", **_facts(read_table_clouds(path, CloudSettings()))}


def bag_facts(path: Path, topic: str | None) -> Facts:
    """Of several topics: the totals, and under `topics` the facts of each."""
    from cloud_radar_ros.sources.clouds.bag import read_bag_clouds  # only bags pay for their libraries
    from cloud_radar_ros.sources.clouds.message import CLOUD_TYPE
    from cloud_radar_ros.sources.foreign_bag import ForeignBag

    bag = ForeignBag(path)
    topics = bag.topics_of(CLOUD_TYPE)
    if topic is None and any(kind.startswith("cloud_radar_ros/") for kind in bag.types.values()):
        clouds = f"; for the points on one of {', '.join(topics)}, name it with --topic" if topics else ""
        raise InputError(f"{path}: this ROS 2 bag holds a run of cloud-radar, and is for cloud-radar replay{clouds}")
    if topic or len(topics) < 2:
        topic = bag.choose(CLOUD_TYPE, topic, "--topic")
        return {"kind": "points", "topic": topic, **_facts(read_bag_clouds(bag, topic, CloudSettings()))}
    each, warnings = [], []
    for name in topics:
        try:
            facts = _facts(read_bag_clouds(bag, name, CloudSettings()))
        except InputError as error:
            facts = {"frames": bag.counts[name], "points": 0, "warnings": [str(error)]}
        warnings += facts.pop("warnings")
        each.append({"topic": name, **facts})
    totals = {key: sum(facts[key] for facts in each) for key in ("frames", "points")}
    return {"kind": "points", **totals, "topics": each, "warnings": warnings}


def _facts(recorded: RecordedClouds) -> Facts:
    points = np.concatenate(recorded.clouds)
    (converter := Converter(CloudSettings(), np.inf, static_removed=False)).survey(points)
    speeds = np.abs(points[np.isfinite(points[:, VELOCITY]), VELOCITY])
    return {
        "frames": len(recorded.clouds),
        "points": len(points),
        "first_stamp_s": float(recorded.stamps_s[0]),
        "duration_s": float(recorded.stamps_s[-1] - recorded.stamps_s[0]),
        "frame_period_s": recorded.period_s,
        "fields": recorded.fields,
        "farthest_m": float(np.linalg.norm(np.nan_to_num(points[:, :VELOCITY]), axis=1).max()) if len(points) else None,
        "fastest_mps": float(speeds.max()) if len(speeds) else None,
        "slowest_moving_mps": float(speeds[speeds > 0].min()) if speeds.any() else None,
        "warnings": [*recorded.warnings, *(f"{recorded.origin}: {each}" for each in converter.warnings)],
    }
