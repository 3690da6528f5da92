"""What there is to see, and how well the simulated boards see it."""

import numpy as np
from pydantic import Field

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.bodies import Mover
from cloud_radar_ros.simulation.decibels import ratio, watts
from cloud_radar_ros.simulation.interference import Interferer
from cloud_radar_ros.simulation.mounting import SensorTruth
from cloud_radar_ros.simulation.room import Furniture, Occluder, Scatterer, Wall

_GOLDEN = (5**0.5 - 1) / 2  # its multiples keep any number of walkers out of step


class FrontEnd(Settings):
    """The terms of the radar equation that belong to a board."""

    transmit_power_dbm: float = Field(default=12.0, ge=-100, le=60)
    """Of each transmitter."""
    antenna_gain_dbi: float = Field(default=10.0, ge=-30, le=60)
    """Of each antenna, along boresight."""
    beamwidth_deg: float = Field(default=100.0, ge=1, lt=180)
    """The full angle within which an antenna keeps half of that gain."""
    losses_db: float = Field(default=10.0, ge=0, le=200)
    """In feed lines and the radome, out and back."""
    noise_figure_db: float = Field(default=10.0, ge=0, le=100)
    """Of each receiver."""
    noise_counts: float = Field(default=8.0, ge=1, le=10_000)
    """The receiver's gain, given as the standard deviation of the noise in I or Q, in ADC counts."""

    def echo_w_per_m2(self, wavelength_m: float, range_m: Floats | float) -> Floats:
        """The radar equation: what one antenna receives of each m² of a point on boresight."""
        sent_w, gain = watts(self.transmit_power_dbm - self.losses_db), ratio(self.antenna_gain_dbi)
        return np.asarray(sent_w * (gain * wavelength_m) ** 2 / ((4 * np.pi) ** 3 * range_m**4))


class SceneSettings(Settings):
    """The `scene` section of a site file."""

    seed: int = Field(default=0, ge=0)
    """Decides noise, phases, fading, furniture and channel errors."""
    targets: tuple[Mover, ...] = Field(default=(), max_length=1024)
    """What the network should find."""
    scatterers: tuple[Scatterer, ...] = Field(default=(), max_length=10_000)
    """Static clutter."""
    furniture: tuple[Furniture, ...] = Field(default=(), max_length=1024)
    """Static clutter by the box."""
    walls: tuple[Wall, ...] = Field(default=(), max_length=256)
    """They mirror targets, and shadow what is behind them."""
    occluders: tuple[Occluder, ...] = Field(default=(), max_length=256)
    """They only shadow."""
    interferers: tuple[Interferer, ...] = Field(default=(), max_length=256)
    """Other radars in the band."""
    sensors: dict[str, SensorTruth] = Field(default_factory=dict)
    """Motion and errors, by the name of a simulated sensor."""
    front_end: FrontEnd = FrontEnd()
    """Shared by all simulated sensors."""


class Scene:
    """The truth, as a function of time since the start. Only simulated sources and scoring may look at it."""

    def __init__(self, settings: SceneSettings) -> None:
        self.settings = settings
        self.screens: list[Occluder] = [*settings.walls, *settings.occluders]
        random = np.random.default_rng(settings.seed)
        single = np.reshape([(*each.position, each.rcs_m2) for each in settings.scatterers], (-1, 4))
        # [point, (x, y, z, cross-section)]
        self.static: Floats = np.concatenate([single, *(piece.scatterers(random) for piece in settings.furniture)])

    def truth(self, time_s: float | Floats) -> Floats:
        """[..., target, position and velocity] in the frame `map`, at one time or at times [...]."""
        times = np.asarray(time_s, float)
        states = np.empty((*times.shape, len(self.settings.targets), 6))
        for index, target in enumerate(self.settings.targets):
            states[..., index, :] = target.path.state(times)
        return states

    def parts(self, time_s: Floats) -> list[Floats]:
        """For each target, [..., part, position and velocity] at the times [...] of one burst."""
        return [target.parts(time_s, _GOLDEN * index) for index, target in enumerate(self.settings.targets)]
