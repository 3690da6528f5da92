"""One topic's clouds from a bag."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.sources.clouds.fields import choose_fields
from cloud_radar_ros.sources.clouds.message import CLOUD_TYPE, cloud_points, field_names, stamp_of
from cloud_radar_ros.sources.clouds.recorded import RecordedClouds, by_frame
from cloud_radar_ros.sources.clouds.settings import CloudSettings
from cloud_radar_ros.sources.foreign_bag import ForeignBag

_APART_S = 0.02  # clouds that arrive so far apart are no parts of one frame


def read_bag_clouds(bag: ForeignBag, topic: str | None, settings: CloudSettings) -> RecordedClouds:
    """A cloud that cannot be read is left out, unless none with points can be."""
    topic = bag.choose(CLOUD_TYPE, topic, "topic")
    origin, times_s, clouds = f"{bag.path}, {topic}", [], []
    fields: dict[str, str] = {}
    faults: list[str] = []
    for arrival_s, message in bag.messages(topic):
        try:
            clouds.append(cloud_points(message, settings))
        except InputError as error:
            faults.append(str(error))
            continue
        times_s.append((stamp_of(message), arrival_s))
        if len(clouds[-1]) and not fields:
            fields = choose_fields(field_names(message), settings)
    if not clouds or (faults and not fields):
        raise InputError(f"{origin}: {faults[0] if faults else 'the bag lists messages, but holds none'}")
    stamps_s, problems = usable_stamps(*np.transpose(times_s))
    if faults:
        problems.append(f"{len(faults)} clouds are left out, because {faults[0]}")
    frames = by_frame(stamps_s)
    if repeats := len(clouds) - len(frames):
        problems.append(f"{repeats} clouds repeat another's stamp, and are joined with it")
    joined = [_joined([clouds[row] for row in rows]) for rows in frames]
    first = [rows[0] for rows in frames]
    warnings = [*bag.warnings, *(f"{origin}: {each}" for each in problems)]
    return RecordedClouds(origin, stamps_s[first], joined, fields, warnings)


def usable_stamps(stamps_s: Floats, arrivals_s: Floats) -> tuple[Floats, list[str]]:
    """[message] its stamp, or else its time of arrival on the clock of the others' stamps; and what to say of that."""
    stamped, instead = stamps_s > 0, "so the time of arrival in the bag is used"
    if not stamped.any():
        return arrivals_s, [f"its stamps are zero, {instead}"]
    stuck = (np.diff(stamps_s[stamped]) == 0) & (np.diff(arrivals_s[stamped]) > _APART_S)
    if stuck.sum() > 0.5 * len(stuck):
        return arrivals_s, [f"its stamps stand still from one message to the next, {instead}"]
    if stamped.all():
        return stamps_s, []
    delay_s = np.median((arrivals_s - stamps_s)[stamped])
    problem = f"{np.count_nonzero(~stamped)} of its stamps are zero, {instead} for those"
    return np.where(stamped, stamps_s, arrivals_s - delay_s), [problem]


def _joined(clouds: list[Floats]) -> Floats:
    """A cloud that was sent twice counts once."""
    distinct = {cloud.tobytes(): cloud for cloud in clouds}
    return np.concatenate(list(distinct.values()))
