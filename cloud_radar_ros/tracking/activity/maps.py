"""One slot's activity, as arrays over its frames."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import LEFT, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import BEAMS, DIRECTIONS
from cloud_radar_ros.tracking.slot import Slot

_NARROWEST_BEAM = 0.25  # the sensor splits a longer array
_SIGMA_PER_BEAM = 0.4


@dataclass(frozen=True)
class Maps:
    """Of the frames that have activity. Rows beyond a radar's last hold noise, and are not resolved.

    Attributes:
        frames: [map] rows of the slot's frames.
        row_m: [map] the depth of a row.
        ranges_m: [map, row] of their middles.
        last_m: [map] the range of the last row.
        power: [map, row, beam]. For it and the rest, which are [map, row], see `Activity`.
    """

    frames: Integers
    radars: list[Radar]
    sensors: Integers
    viewpoints: Viewpoints
    interval_s: Floats
    row_m: Floats
    ranges_m: Floats
    last_m: Floats
    power: Floats
    resolved: Flags
    speed_mps: Floats
    spread_mps: Floats

    @classmethod
    def of(cls, slot: Slot, rows: int) -> "Maps | None":
        """With so many `rows` each. None if no frame has activity."""
        found = [(index, frame.radar, frame.activity) for index, frame in enumerate(slot.frames) if frame.activity]
        if not found:
            return None
        frames, power = np.array([index for index, _, _ in found]), np.ones((len(found), rows, BEAMS), np.float32)
        columns, (bin_m, bins, count) = np.zeros((3, len(found), rows)), np.zeros((3, len(found)))
        for index, (_, radar, activity) in enumerate(found):
            count[index] = own = len(activity.power)
            power[index, :own] = activity.power
            columns[:, index, :own] = activity.resolved, activity.speed_mps, activity.spread_mps
            bin_m[index], bins[index] = radar.waveform.range_bin_m, activity.bins_per_row
        row_m, first_m = bin_m * bins, bin_m * (bins - 1) / 2
        ranges_m = (first_m[:, None] + row_m[:, None] * np.arange(rows)).astype(np.float32)
        viewpoints, last_m = slot.viewpoints[frames], first_m + row_m * (count - 1)
        own_frames = frames, [radar for _, radar, _ in found], slot.sensors[frames], viewpoints, slot.interval_s[frames]
        return cls(*own_frames, row_m, ranges_m, last_m, power, columns[0] > 0, columns[1], columns[2])

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def beam_sigma(self) -> Floats:
        """[map] standard deviation of the main lobe, in direction cosines."""
        return _SIGMA_PER_BEAM * self.viewpoints.resolution[:, LEFT].clip(_NARROWEST_BEAM, 4.0)

    @property
    def known(self) -> Flags:
        """[map, row] resolved, or silent in all directions."""
        return self.resolved | (self.power[..., 0] <= 1)

    @property
    def stir_mps(self) -> Floats:
        """[map, row] root mean square of the speeds in its strongest beam."""
        return np.hypot(self.speed_mps, self.spread_mps)

    def cells(self, ranges_m: Floats, lefts: Floats) -> tuple[Integers, Integers, Integers]:
        """An index of the map, row and beam that are nearest to each place [map, place]."""
        row = np.rint((ranges_m - self.ranges_m[:, :1]) / self.row_m[:, None]).clip(0, self.power.shape[1] - 1)
        beam = np.rint((lefts - DIRECTIONS[0]) * BEAMS / 2).astype(int) % BEAMS
        return np.arange(len(self))[:, None], row.astype(int), beam
