"""One slot's activity, as arrays over its frames."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import LEFT, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import BEAMS, DIRECTIONS
from cloud_radar_ros.tracking.slot import Slot

MapCells = tuple[Integers, Integers, Integers]
"""An index of cells: their map or sensor, their row and their beam."""

_NARROWEST_BEAM = 0.25  # in direction cosines; the sensor splits a longer array
_SIGMA_PER_BEAM = 0.4  # the standard deviation of a Gaussian that fits the main lobe, in beamwidths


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
        frames, shape = np.array([index for index, _, _ in found]), (len(found), rows)
        power, resolved = np.ones((*shape, BEAMS), np.float32), np.zeros(shape, bool)
        speed_mps, spread_mps = np.zeros(shape), np.zeros(shape)
        bin_m, bins_per_row, own_rows = np.zeros((3, len(found)))
        for index, (_, radar, activity) in enumerate(found):
            own = index, slice(len(activity.power))
            power[own], resolved[own] = activity.power, activity.resolved
            speed_mps[own], spread_mps[own] = activity.speed_mps, activity.spread_mps
            bin_m[index], bins_per_row[index] = radar.waveform.range_bin_m, activity.bins_per_row
            own_rows[index] = len(activity.power)
        row_m, first_m = bin_m * bins_per_row, bin_m * (bins_per_row - 1) / 2
        return cls(
            frames=frames,
            radars=[radar for _, radar, _ in found],
            sensors=slot.sensors[frames],
            viewpoints=slot.viewpoints[frames],
            interval_s=slot.interval_s[frames],
            row_m=row_m,
            ranges_m=(first_m[:, None] + row_m[:, None] * np.arange(rows)).astype(np.float32),
            last_m=first_m + row_m * (own_rows - 1),
            power=power,
            resolved=resolved,
            speed_mps=speed_mps,
            spread_mps=spread_mps,
        )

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
    def rms_speed_mps(self) -> Floats:
        """[map, row] root mean square of the speeds in its strongest beam."""
        return np.hypot(self.speed_mps, self.spread_mps)

    def power_given(self, predicted: Floats) -> Floats:
        """[map, row, beam]. A row that is not resolved has only an upper bound, so up to that it is as `predicted`."""
        return np.where(self.resolved[..., None], self.power, np.minimum(self.power, predicted))

    def cells(self, ranges_m: Floats, lefts: Floats) -> MapCells:
        """An index of the map, row and beam that are nearest to each place [map, place]."""
        row = np.rint((ranges_m - self.ranges_m[:, :1]) / self.row_m[:, None]).clip(0, self.power.shape[1] - 1)
        beam = np.rint((lefts - DIRECTIONS[0]) * BEAMS / 2).astype(int) % BEAMS
        return np.arange(len(self))[:, None], row.astype(int), beam
