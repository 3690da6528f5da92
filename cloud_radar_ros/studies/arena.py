"""The simulated sites on which the product meets its rival: four radars on a circle, all facing its centre."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import cos, pi, prod, radians, sin
from typing import Any, cast

import numpy as np

from cloud_radar_ros.radar.model import Frame, Playback
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.simulation.decibels import ratio, thermal_noise_w
from cloud_radar_ros.simulation.front_end import FrontEnd
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.studies.study import Case

RADIUS_M = 5.0
RIVAL = "rival"


def arena(case: Case, scene: Mapping[str, Any], kbps: float | None = None) -> Document:
    """The demo's boards and chirp, with one edge server and fixed links, which are ample unless `kbps` is given."""
    document = Document(config_folder() / "demo.yaml")
    site = cast(dict[str, Any], document.data)
    bearings = [360 * index / case.sensors for index in range(case.sensors)]
    site["sensors"] = [
        {
            **site["sensors"][0],
            "name": f"radar{index}",
            "position": [RADIUS_M * cos(radians(bearing)), RADIUS_M * sin(radians(bearing)), 0.0],
            "yaw_deg": bearing - 180,
        }
        for index, bearing in enumerate(bearings)
    ]
    site["network"] = {"fronthaul_bps": 1000 * kbps, "backhaul_bps": 1000 * kbps} if kbps else {}
    site["network"]["overhead_bytes"] = 100  # as in the demo
    site["scene"] = {**scene, "seed": case.seed}
    if case.method != RIVAL:
        site["planning"] = {"method": case.method, "work_limit": case.work_limit}
    return document


def circling(
    seed: int, laps: Sequence[tuple[float, float, float]], snr_db: float, **mover: Any
) -> list[dict[str, Any]]:
    """A target at 1 m/s on each circle (x, y, radius), from a place that the seed decides.

    `snr_db` is over one radar's whole cube, for a target in the middle of the arena.
    """
    random, rcs_m2 = np.random.default_rng(seed), _cross_section_m2(snr_db)
    paths = [
        {
            "type": "ellipse",
            "center": [x, y, 0.0],
            "radii_m": [radius, radius],
            "period_s": 2 * pi * radius,
            "start_deg": random.uniform(0, 360),
            "clockwise": bool(index % 2),
        }
        for index, (x, y, radius) in enumerate(laps)
    ]
    return [{"path": path, "rcs_m2": rcs_m2, **mover} for path in paths]


def _cross_section_m2(snr_db: float) -> float:
    board, radar = FrontEnd(), load_site().layout.radars[0]
    echo_w_per_m2 = board.echo_w_per_m2(radar.waveform.wavelength_m, RADIUS_M)
    noise_w = thermal_noise_w(radar.waveform.sample_rate_hz, board.noise_figure_db)
    return float(ratio(snr_db) * noise_w / (prod(radar.cube_shape) * echo_w_per_m2))


class FadingSite(Site):
    """Its echoes begin as those of `before`, and become its own between two frames.

    The two must differ only in cross-sections. They then draw the same noise, which a blend leaves as it is.
    """

    def __init__(self, document: Document, before: Site, frames: tuple[int, int]) -> None:
        super().__init__(document)
        self._before, self._frames = before, frames

    def open_playback(self, index: int) -> Playback:
        return _Blend(self._before.open_playback(index), super().open_playback(index), self._frames)


class _Blend:
    def __init__(self, first: Playback, last: Playback, frames: tuple[int, int]) -> None:
        self.start_s, self.frame_count = last.start_s, last.frame_count
        self._sources, self._frames = (first, last), frames

    def frame(self, index: int) -> Frame:
        share = float(np.interp(index, self._frames, (0, 1)))
        if share in (0, 1):
            return cast(Frame, self._sources[int(share)].frame(index))
        first, last = (cast(Frame, source.frame(index)) for source in self._sources)
        return replace(last, cube=first.cube + np.float32(share) * (last.cube - first.cube))
