"""The power that bodies would echo into each cell of activity, directly and by way of mirrors.

Each path is a Gaussian in range times a lobe in direction, so that all sums over cells are products of matrices.
"""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, POSITION, RANGE_AND_LEFT
from cloud_radar_ros.sensing.activity import DIRECTIONS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.maps import Maps
from cloud_radar_ros.tracking.activity.mirrors import Mirrors
from cloud_radar_ros.tracking.activity.patterns import step_of, two_way_pattern
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.tracks import Tracks

SIDELOBES = 0.03  # the mean of an untapered array's, near its main lobe
_ROW_BLUR = 0.45  # of a row: the standard deviation of a point's power
_IMAGE_BLUR_M = 0.12  # a wall's place is known no better
_DIRECTIONS = DIRECTIONS.astype(np.float32)


def one_way_gain(offsets_m: Floats, boresight: Floats) -> Floats:
    """[...] of the power along lines [..., xyz] from a radar. Its beam misses what lies steeply above or below."""
    squared = np.einsum("...x,...x->...", offsets_m, offsets_m) + 1e-6
    cosine = np.einsum("...x,...x->...", offsets_m, boresight) / np.sqrt(squared)
    return np.maximum(cosine, 0) / np.maximum(squared, (offsets_m[..., 2] / priors.STEEPEST_SINE) ** 2 + 0.25)


@dataclass(frozen=True)
class EchoShapes:
    """The echoes of bodies of unit power. Arrays are [map, track, ...].

    Attributes:
        in_view: its middle lies within the map.
        peak: power of the direct echo at its middle.
        centre, sigma: [..., (range, left)] of the direct echo, and its standard deviations.
        ahead, aside: [..., row] and [..., beam] from the centre, in standard deviations.
        rows, lobe: [..., row] and [..., beam] its shape, 1 at the centre, without sidelobes.
        image_rows, image_beams: [..., path, row] and [..., path, beam], whose product is each image's power.
            Paths go by each mirror once, then by each twice.
    """

    in_view: Flags
    peak: Floats
    centre: Floats
    sigma: Floats
    ahead: Floats
    aside: Floats
    rows: Floats
    lobe: Floats
    image_rows: Floats
    image_beams: Floats

    @classmethod
    def of(cls, tracks: Tracks, forecast: Forecast, maps: Maps, mirrors: Mirrors) -> "EchoShapes":
        centre = forecast.measurements[:, maps.frames, RANGE_AND_LEFT].swapaxes(0, 1)
        in_view = forecast.in_view[:, maps.frames].T & (centre[..., 0] < maps.last_m[:, None])
        blur = np.column_stack([_ROW_BLUR * maps.row_m, maps.beam_sigma])[:, None]
        slopes = forecast.jacobian[:, maps.frames, RANGE_AND_LEFT].swapaxes(0, 1)
        sigma = np.sqrt(blur**2 + _body_variance(tracks, slopes, mirrors.floor_m))
        dilution = (blur / sigma).prod(axis=2)

        # Path 0 is the direct one, and the others go by way of each mirror.
        viewpoints, middles = maps.viewpoints, tracks.mean[:, POSITION]
        images, reflected = mirrors.images(middles, viewpoints.position)
        offsets = np.concatenate([middles[:, None], images], axis=1) - viewpoints.position[:, None, None]
        gains = one_way_gain(offsets, viewpoints.rotation[:, None, None, :, 0])
        distances = np.sqrt(np.einsum("mtpx,mtpx->mtp", offsets, offsets)) + 1e-6
        lefts = np.einsum("mtpx,mx->mtp", offsets, viewpoints.rotation[..., 1]) / distances

        # An echo that bounces once is longer by half the detour, and one that bounces twice by all of it.
        detours = distances[..., 1:] - distances[..., :1]
        ranges = centre[..., :1] + np.concatenate([detours / 2, detours], axis=2)
        direct, bounced = gains[..., :1], gains[..., 1:] * reflected
        powers = np.concatenate([direct * bounced, bounced**2 / 4], axis=2) * (blur / sigma)[..., :1]
        image_sigma = np.hypot(sigma[..., :1], _IMAGE_BLUR_M)
        image_rows = _gaussian(_along(maps.ranges_m[:, None, None], ranges, image_sigma))
        image_rows *= (powers * sigma[..., :1] / image_sigma).astype(np.float32)[..., None]
        steps, mirror = step_of(lefts), np.arange(1, lefts.shape[2])
        out, back = steps[..., np.concatenate([np.zeros_like(mirror), mirror])], steps[..., np.tile(mirror, 2)]
        image_beams = np.array([two_way_pattern(radar)[out[row], back[row]] for row, radar in enumerate(maps.radars)])

        peak = np.maximum(direct[..., 0] ** 2 * dilution, 1e-12)
        ahead = _along(maps.ranges_m[:, None], centre[..., 0], sigma[..., 0])
        aside = _across(centre[..., 1], sigma[..., 1])
        return cls(
            in_view, peak, centre, sigma, ahead, aside, _gaussian(ahead), _gaussian(aside), image_rows, image_beams
        )

    def direct(self, strength: Floats) -> Floats:
        """[map, row, beam] of bodies that have this `strength` [map, track] in each."""
        rows = self.rows * (self.peak * strength).astype(np.float32)[..., None]
        return rows.swapaxes(1, 2) @ (self.lobe + np.float32(SIDELOBES))

    def images(self, strength: Floats) -> Floats:
        """[map, row, beam] of the images of bodies that have this `strength` [track]."""
        maps, _, _, rows = self.image_rows.shape
        beams = self.image_beams * strength.astype(np.float32)[..., None, None]
        return self.image_rows.reshape(maps, -1, rows).swapaxes(1, 2) @ beams.reshape(maps, -1, len(DIRECTIONS))

    def sums(self, cells: Floats) -> Floats:
        """[map, track] of `cells` [map, row, beam], weighted by the direct echo's shape."""
        return np.einsum("mtb,mtb->mt", self.rows @ cells, self.lobe)

    def overlaps(self) -> Floats:
        """[map, track, other] those `sums` of each other body's direct echo."""
        beams = self.lobe @ (self.lobe + np.float32(SIDELOBES)).swapaxes(1, 2)
        return (self.rows @ self.rows.swapaxes(1, 2)) * beams * self.peak[:, None]

    def own_images(self) -> Floats:
        """[map, track] the `sums` of each body's own images."""
        paths = (self.image_rows @ self.rows[..., None]) * (self.image_beams @ self.lobe[..., None])
        return np.asarray(paths.sum(axis=(2, 3)))


def _body_variance(tracks: Tracks, slopes: Floats, floor_m: float) -> Floats:
    """[map, track, (range, left)] of its parts, from the slopes [map, track, (range, left), state] of those two."""
    cosine, sine = np.cos(tracks.heading), np.sin(tracks.heading)
    axes = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    on_floor = (slopes[..., FLOOR] @ axes) ** 2 @ tracks.outline[..., None]
    half_m = np.where(tracks.is_rigid, (tracks.mean[:, HEIGHT] - floor_m).clip(0, 1), priors.HALF_HEIGHT_M)
    return np.asarray(on_floor[..., 0] + (slopes[..., HEIGHT] * half_m[:, None] / 2) ** 2)


def _along(ranges_m: Floats, middle_m: Floats, sigma_m: Floats) -> Floats:
    """[..., row] from `middle_m` [...], in standard deviations."""
    return (ranges_m - middle_m.astype(np.float32)[..., None]) / sigma_m.astype(np.float32)[..., None]


def _across(left: Floats, sigma: Floats) -> Floats:
    """[..., beam] in standard deviations. Directions wrap round, as for antennas half a wavelength apart."""
    miss = _DIRECTIONS - left.astype(np.float32)[..., None]
    return (miss - 2 * np.rint(miss / 2)) / sigma.astype(np.float32)[..., None]


def _gaussian(deviations: Floats) -> Floats:
    return np.exp(np.maximum(deviations * deviations * np.float32(-0.5), np.float32(-20)))  # no subnormal numbers
