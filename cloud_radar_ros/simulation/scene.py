"""What there is to see, and how well the simulated boards see it."""

from copy import copy
from functools import lru_cache
from itertools import compress
from math import floor, hypot, inf

import numpy as np
from pydantic import Field, field_validator

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.actors import Actor, TrueTarget
from cloud_radar_ros.simulation.bodies import Mover
from cloud_radar_ros.simulation.front_end import FrontEnd
from cloud_radar_ros.simulation.interference import Interferer
from cloud_radar_ros.simulation.machines import Belt, Machine, RunningMachine
from cloud_radar_ros.simulation.mounting import SensorTruth
from cloud_radar_ros.simulation.reflectors import Reflectors
from cloud_radar_ros.simulation.room import Floor, Furniture, Occluder, Scatterer, Wall
from cloud_radar_ros.simulation.screens import Screens
from cloud_radar_ros.simulation.shadows import Column

_GOLDEN = (5**0.5 - 1) / 2  # its multiples keep any number of walkers out of step
_TARGETS, _MACHINES = range(2)  # independent streams of random numbers
_ARMS_M = 1.0  # limbs, and the edge of a shadow, reach less far beyond a body's extent
_LOOKS_S = np.linspace(0, 1, 11)  # within a second, at which a part of the scene asks who is near
_NEAR_M = 5.0  # half a long vehicle, and its way from one look to the next
_Body = tuple[Reflectors, Column]


class SceneSettings(Settings):
    """The `scene` section of a site file."""

    seed: int = Field(default=0, ge=0)
    """Decides noise, phases, fading, furniture, people's habits, channel errors and drift."""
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
    floor: Floor | None = None
    """With it, the plane z = 0 mirrors targets and machines. {} is concrete."""
    machines: tuple[Machine, ...] = Field(default=(), max_length=256)
    """Each a `fan`, a `press` or a `belt`. They move, but are no targets."""

    @field_validator("targets")
    @classmethod
    def _names_differ(cls, targets: tuple[Mover, ...]) -> tuple[Mover, ...]:
        names = _names(targets)
        for index, name in enumerate(names):
            if (first := names.index(name)) != index:
                raise ValueError(f"entries {first} and {index} are both named {name!r}; names must differ")
        return targets


class Scene:
    """The truth, as a function of time since the start. Only simulated sources and scoring may look at it."""

    def __init__(self, settings: SceneSettings) -> None:
        self.settings = settings
        racks = [piece for piece in settings.furniture if piece.loss_db]
        self.screens = Screens(settings.walls, settings.occluders, racks, settings.floor)
        random = np.random.default_rng(settings.seed)
        single = np.reshape([(*each.position, each.rcs_m2) for each in settings.scatterers], (-1, 4))
        # [point, (x, y, z, cross-section)]
        self.static: Floats = np.concatenate([single, *(piece.scatterers(random) for piece in settings.furniture)])
        self.actors = [
            Actor(target, index, name, self._random(_TARGETS, index))
            for index, (target, name) in enumerate(zip(settings.targets, _names(settings.targets), strict=True))
        ]
        self._machines = [
            RunningMachine(machine, self._random(_MACHINES, index)) for index, machine in enumerate(settings.machines)
        ]
        self.bounds: Floats | None = None  # [(lowest, highest), xy] of a part
        self._ways_in = lru_cache(2)(self._follow_ways)
        self._begin_caches()

    def part(self, low: Floats, high: Floats) -> "Scene":
        """The same truth, but only what is near this rectangle echoes. The rest then costs a cell next to nothing."""
        part = copy(self)
        part.bounds = np.array([low - _NEAR_M, high + _NEAR_M])
        part.static = self.static[part._holds(self.static)]
        machines = zip(self._machines, self.settings.machines, strict=True)
        part._machines = [
            run for run, each in machines if isinstance(each, Belt) or part._holds(np.array(each.position))
        ]
        part._begin_caches()
        return part

    def present(self, time_s: float) -> list[TrueTarget]:
        """The targets that are there at this time."""
        return [actor.truth(time_s) for actor in self.actors if actor.course.is_present(time_s)]

    def places(self, time_s: float) -> Floats:
        """[target, xy] of the same."""
        return np.reshape([each.position[:2] for each in self.present(time_s)], (-1, 2))

    def near_belts(self, places: Floats, within_m: float) -> Flags:
        """[...] whether places [..., xy] may be those of parcels."""
        near = np.zeros(places.shape[:-1], bool)
        for machine in self.settings.machines:
            if isinstance(machine, Belt):
                near |= machine.distance_m(places) < within_m
        return near

    def truth(self, time_s: float | Floats) -> Floats:
        """[..., target, position and velocity] in the frame `map`, at one time or at times [...].

        Each target keeps its row, which is NaN while it is away.
        """
        times = np.asarray(time_s, float)
        states = np.empty((*times.shape, len(self.actors), 6))
        for actor in self.actors:
            there = np.vectorize(actor.course.is_present, [bool])(times)
            states[..., actor.index, :] = np.where(there[..., None], actor.state(times), np.nan)
        return states

    def solids(
        self, time_s: Floats, sensor: Floats | None = None, horizon_m: float = inf
    ) -> tuple[Reflectors | None, list[Column]]:
        """The parts of solid bodies and machines, and who casts a shadow, at the start, middle and end of a burst.

        Bodies that lie wholly beyond the horizon of a `sensor` [xyz] are left out.
        """
        bodies, spheres, machines = self._solids_at(tuple(time_s.tolist()))
        if sensor is not None:
            near = np.linalg.norm(spheres[:, :3] - sensor, axis=1) - spheres[:, 3] < horizon_m
            bodies = list(compress(bodies, near.tolist()))
        groups = [parts for parts, _ in bodies] + machines
        return Reflectors.joined(groups) if groups else None, [column for _, column in bodies]

    def sketches(self, time_s: Floats) -> tuple[list[Actor], Floats]:
        """The points and walkers that are there at the times [...] of a burst, and their [..., part, state]."""
        return self._sketches_at(time_s.shape, time_s.astype(float).tobytes())

    def _begin_caches(self) -> None:
        # Sensors that chirp together ask for the same instants, one after the other.
        self._solids_at, self._sketches_at = lru_cache(1)(self._pose_solids), lru_cache(1)(self._pose_sketches)

    def _holds(self, places: Floats) -> Flags:
        """[...] for places [..., xy and more]."""
        assert self.bounds is not None
        return np.asarray(((places[..., :2] >= self.bounds[0]) & (places[..., :2] <= self.bounds[1])).all(axis=-1))

    def _follow_ways(self, second: int) -> Floats:
        """[actor, look, state]"""
        return np.reshape([actor.course.state(second + _LOOKS_S) for actor in self.actors], (-1, len(_LOOKS_S), 6))

    def _there(self, time_s: float) -> list[Actor]:
        actors = self.actors
        if self.bounds is not None:
            near = np.asarray(self._holds(self._ways_in(floor(time_s))).any(axis=1))
            actors = list(compress(actors, near.tolist()))
        return [actor for actor in actors if actor.course.is_present(time_s)]

    def _pose_solids(self, times: tuple[float, ...]) -> tuple[list[_Body], Floats, list[Reflectors]]:
        """The bodies, a sphere [body, (x, y, z, radius)] that holds each, and the machines."""
        time_s = np.array(times)
        there = [actor for actor in self._there(time_s[1]) if actor.target.is_solid]
        bodies = [actor.solid(time_s) for actor in there]
        spheres = np.reshape([(*column.foot, _ARMS_M + hypot(*column.extent_m)) for _, column in bodies], (-1, 4))
        return bodies, spheres, [machine.reflectors(time_s) for machine in self._machines]

    def _pose_sketches(self, shape: tuple[int, ...], times: bytes) -> tuple[list[Actor], Floats]:
        time_s = np.frombuffer(times).reshape(shape)
        middle_s = float(time_s.mean())
        there = [actor for actor in self._there(middle_s) if not actor.target.is_solid]
        parts = [actor.target.parts(time_s, _GOLDEN * actor.index) for actor in there]
        return there, np.concatenate([np.zeros((*shape, 0, 6)), *parts], axis=-2)

    def _random(self, stream: int, index: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.settings.seed, spawn_key=(stream, index)))


def _names(targets: tuple[Mover, ...]) -> list[str]:
    return [target.name or f"target{index}" for index, target in enumerate(targets)]
