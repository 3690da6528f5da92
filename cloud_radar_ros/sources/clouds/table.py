"""A table with a row for each point."""

from pathlib import Path

import numpy as np

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.sources.clouds.fields import wanted_fields
from cloud_radar_ros.sources.clouds.points import as_points, usable
from cloud_radar_ros.sources.clouds.recorded import SAME_FRAME_S, RecordedClouds, by_frame
from cloud_radar_ros.sources.clouds.settings import CloudSettings
from cloud_radar_ros.tables import METRES, METRES_PER_SECOND, SECONDS, Column, read_table

TIME = Column("time_s", ("time", "timestamp", "stamp", "t"), units=SECONDS)

_UNITS = {"x": METRES, "y": METRES, "z": METRES, "velocity": METRES_PER_SECOND, "snr_db": {"db": 1.0}}
_NO_SECONDS = 10.0  # a period beyond any radar's
_MANY_FRAMES = 10
_FASTEST_S = 0.009  # radars that give points stay within 100 frames a second
_LATEST_S = 1e11  # Unix time in milliseconds is beyond it


def read_table_clouds(path: Path, settings: CloudSettings) -> RecordedClouds:
    """A row with only a time is a frame without points."""
    columns = {"time_s": Column(settings.fields.time_s, units=SECONDS) if settings.fields.time_s else TIME}
    for quantity, (name, *aliases), required in wanted_fields(settings):
        columns[quantity] = Column(name, tuple(aliases), required, may_be_empty=True, units=_UNITS[quantity])
    table = read_table(path, list(columns.values()))
    if not len(table):
        raise InputError(f"{path}: the table has headings, but no rows")
    found = {quantity: column.name for quantity, column in columns.items() if column.name in table}
    points = as_points({quantity: table[name] for quantity, name in found.items()}, settings)
    times_s = table[found["time_s"]] * settings.scales.time_s
    frames = by_frame(times_s)
    stamps_s = times_s[[rows[0] for rows in frames]]
    if stamps_s[-1] > _LATEST_S or (len(frames) >= _MANY_FRAMES and np.diff(stamps_s).min() >= _NO_SECONDS):
        raise InputError(
            f"{path}: its times, from {stamps_s[0]:g} to {stamps_s[-1]:g} in {len(frames)} frames, are no seconds; "
            "head the column as in time (ms), or give a factor as in scales: {time_s: 0.001}"
        )
    is_rushed = len(frames) >= _MANY_FRAMES and np.median(np.diff(stamps_s)) < _FASTEST_S
    if is_rushed and np.median([len(rows) for rows in frames]) == 1:
        raise InputError(
            f"{path}: nearly every row has a time of its own, so its frames cannot be told apart; "
            f"give all points of a frame the same time, to within {1000 * SAME_FRAME_S:g} ms"
        )
    headings = {quantity: table.located[name].heading for quantity, name in found.items()}
    return RecordedClouds(str(path), stamps_s, [usable(points[rows]) for rows in frames], headings)
