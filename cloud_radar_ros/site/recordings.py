"""A site's recordings that carry stamps, each read once, and the clock that they share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.schema import SensorEntry
from cloud_radar_ros.sources.clock import Span, common_zero_s
from cloud_radar_ros.sources.clouds.recorded import RecordedClouds
from cloud_radar_ros.sources.entries import StampedEntry

if TYPE_CHECKING:
    from cloud_radar_ros.sources.odometry import RecordedOdometry


class Recordings:
    """Nothing is read until it is asked for. Sensors go by their places in the file.

    Args:
        blaming: adds to an error the keys of the site file that led there.
    """

    def __init__(
        self,
        sensors: Sequence[SensorEntry],
        locate: Callable[[str], Path],
        warn: Callable[[Sequence[str]], None],
        blaming: Callable[..., AbstractContextManager[None]],
    ) -> None:
        self._sensors, self._locate, self._warn, self._blaming = sensors, locate, warn, blaming
        self._clouds: dict[int, RecordedClouds] = {}
        self._odometry: dict[int, RecordedOdometry] = {}
        self._common_zero_s: float | None = None

    def clouds(self, index: int) -> RecordedClouds | None:
        source = self._sensors[index].source
        if isinstance(source, StampedEntry) and index not in self._clouds:
            with self._blaming("sensors", index, "source"):
                self._clouds[index] = source.read(self._locate(source.file))
        return self._clouds.get(index)

    def odometry(self, index: int) -> "RecordedOdometry | None":
        sensor = self._sensors[index]
        if (file := sensor.recorded_odometry) and index not in self._odometry:
            from cloud_radar_ros.sources.odometry import read_odometry  # sensors on walls start without it

            with self._blaming("sensors", index, sensor.odometry_key):
                self._odometry[index] = read_odometry(self._locate(file), sensor.odometry_topic)
        return self._odometry.get(index)

    def zero_s(self, index: int) -> float:
        """The run's time 0 on the clock of this sensor's recordings."""
        source = self._sensors[index].source
        if isinstance(source, StampedEntry) and source.start_s is not None and (clouds := self.clouds(index)):
            return float(clouds.stamps_s[0]) - source.start_s
        if self._common_zero_s is None:
            self._common_zero_s = common_zero_s(list(self._spans()))
        return self._common_zero_s

    def stamp_zero_s(self) -> float:
        """The same on the clock of the results: the common one, or else that of the first recording, or else 0."""
        stamped = [index for index, sensor in enumerate(self._sensors) if isinstance(sensor.source, StampedEntry)]
        return self.zero_s(next(filter(self._shares_clock, range(len(self._sensors))), stamped[0] if stamped else 0))

    def _shares_clock(self, index: int) -> bool:
        """Frames without stamps take the clock of their odometry."""
        sensor = self._sensors[index]
        if isinstance(sensor.source, StampedEntry):
            return sensor.source.start_s is None
        return sensor.recorded_odometry is not None

    def _spans(self) -> Iterator[Span]:
        for index in filter(self._shares_clock, range(len(self._sensors))):
            sensor = self._sensors[index]
            file = sensor.source.file if isinstance(sensor.source, StampedEntry) else sensor.recorded_odometry
            try:
                if clouds := self.clouds(index):
                    yield Span(float(clouds.stamps_s[0]), float(clouds.stamps_s[-1]), clouds.origin)
                elif odometry := self.odometry(index):
                    yield odometry.span
            except InputError:
                if not file or self._locate(file).exists():
                    raise
                cure = "give every host all the recordings, or each recording its start_s"
                self._warn([f"{self._locate(file)}: is not on this host, so the run may begin without it; {cure}"])
