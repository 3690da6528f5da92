"""What the allocator is asked: the views on offer, and the blocks that could carry them."""

from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.errors import InputError

BackhaulRule = Literal["capacity", "flow"]
MOST_BITS = 2**40  # far beyond any link, and sums of such numbers stay exact in 64 bits
MOST_VIEWS = 1024


class Problem:
    """P1 (eq. 15), with several options for each view. All sizes are in bits per slot.

    Attributes:
        information: [sensor, target, option] Fisher information of a window (a term of eq. 13), or 0 if none.
        bits: [sensor, target, option] size of that window (eq. 9).
        fronthaul: [sensor, server, block] what a block carries if that link owns it.
        fronthaul_band: the same without repeats, for methods that are to work on large sites.
        backhaul: [server, block] the same for the second hop.
        backhaul_rule: a server's backhaul must cover the "capacity" of its fronthaul blocks (C2, eq. 11),
            or only the "flow" on them.
        reserve_bits: [sensor] what a sensor sends before any window. If that is not carried, it sends nothing.
        link_overhead_bits: what a sensor adds for each link that it uses.
        priority: [target] above 0: the weight of serving it, and of its cost.
        min_views: [target] how many sensors should send a window of it, if the links allow.
        geometry: [sensor, target, option, k, k] Fisher matrix of a window, or None. With it, a target costs the
            trace of the inverse of its prior plus its windows' matrices, and `information` only says which exist.
        prior: [target, k, k] what is known without windows. With any one window it must be positive definite.

    `bits`, `reserve_bits`, `priority` and `min_views` may be single numbers.
    The arrays are copied, and cannot be changed.
    """

    def __init__(
        self,
        information: ArrayLike,
        bits: ArrayLike,
        fronthaul: ArrayLike,
        backhaul: ArrayLike,
        backhaul_rule: BackhaulRule = "capacity",
        reserve_bits: ArrayLike = 0,
        link_overhead_bits: int = 0,
        *,
        priority: ArrayLike = 1.0,
        min_views: ArrayLike = 1,
        geometry: ArrayLike | None = None,
        prior: ArrayLike | None = None,
    ) -> None:
        if backhaul_rule not in get_args(BackhaulRule):
            raise InputError(f"backhaul_rule: must be 'capacity' or 'flow', not {backhaul_rule!r}")
        self.backhaul_rule = backhaul_rule
        self.information = _numbers("information", information, sensor=None, target=None, option=None)
        self.sensors, self.targets, self.options = (int(size) for size in self.information.shape)
        self.bits = _bits("bits", bits, sensor=self.sensors, target=self.targets, option=self.options)
        self.fronthaul_band = _band(fronthaul, self.sensors)
        self.servers = int(self.fronthaul_band.shape[1])
        self.backhaul = _bits("backhaul", backhaul, server=self.servers, block=None)
        self.reserve_bits = _bits("reserve_bits", reserve_bits, sensor=self.sensors)
        self.link_overhead_bits = int(_bits("link_overhead_bits", link_overhead_bits))
        if not (self.sensors and self.servers and self.options):
            raise InputError("information, fronthaul: a problem needs at least one sensor, server and option")
        if np.any((self.information > 0) & (self.bits == 0)):
            raise InputError("bits: a window that holds information must take at least 1 bit")
        self.priority = _numbers("priority", priority, target=self.targets)
        if np.any(self.priority == 0):
            raise InputError("priority: must be above 0")
        views = _numbers("min_views", min_views, target=self.targets)
        if np.any((views < 1) | (views > MOST_VIEWS) | (views != np.floor(views))):
            raise InputError(f"min_views: must be whole numbers from 1 to {MOST_VIEWS}")
        self.min_views = _bits("min_views", views, target=self.targets)
        self.geometry: Floats | None = None
        self.prior: Floats | None = None
        if geometry is not None:
            self.geometry, self.prior = _geometry(geometry, prior, self.information)
        elif prior is not None:
            raise InputError("prior: needs geometry")

    @cached_property
    def fronthaul(self) -> Integers:
        return self.fronthaul_band.table()

    def window_bits(self, selection: Integers) -> Integers:
        """[sensor] bits of the windows that selection[sensor, target] names."""
        return (self.bits * self.chosen(selection)).sum(axis=(1, 2))

    def chosen(self, selection: Integers) -> Integers:
        """[sensor, target, option] the paper's v: 1 for each window that selection[sensor, target] names."""
        return (selection[..., None] == np.arange(1, self.options + 1)).astype(np.int64)


def link_capacity(problem: Problem) -> Integers:
    """[link, block] the fronthaul, with links numbered as a plan's owners are: sensor * servers + server."""
    return problem.fronthaul.reshape(problem.sensors * problem.servers, problem.fronthaul.shape[2])


def _band(fronthaul: ArrayLike, sensors: int) -> Band:
    if isinstance(fronthaul, Band):
        return Band(_bits("fronthaul", fronthaul.rows, row=None, block=None), fronthaul.row_of)
    return Band.of(_bits("fronthaul", fronthaul, sensor=sensors, server=None, block=None))


def _geometry(geometry: ArrayLike, prior: ArrayLike | None, information: Floats) -> tuple[Floats, Floats]:
    sensors, targets, options = information.shape
    views = _matrices("geometry", geometry, sensor=sensors, target=targets, option=options, row=None, column=None)
    size = views.shape[-1]
    known = _matrices("prior", 0 if prior is None else prior, target=targets, row=size, column=size)
    if np.any(np.linalg.eigvalsh(_unit_diagonal((views + known[:, None])[information > 0])) < 1e-14):
        raise InputError("geometry, prior: the prior plus any one window must be positive definite")
    return views, known


def _matrices(name: str, values: ArrayLike, **axes: int | None) -> Floats:
    array = _array(name, values, axes)
    if not (array.shape[-1] == array.shape[-2] > 0 and np.isfinite(array).all()):
        raise InputError(f"{name}: must hold square matrices of finite numbers")
    scaled = _unit_diagonal(array)
    if np.any(abs(scaled - scaled.swapaxes(-1, -2)) > 1e-6) or np.any(np.linalg.eigvalsh(scaled) < -1e-6):
        raise InputError(f"{name}: must hold symmetric, positive semi-definite matrices")
    return array


def _unit_diagonal(matrices: Floats) -> Floats:
    """The matrices without their units, which may differ by many decades from row to row."""
    scale = np.sqrt(abs(np.diagonal(matrices, axis1=-2, axis2=-1)))
    scale[scale == 0] = 1
    return matrices / scale[..., None] / scale[..., None, :]


def _numbers(name: str, values: ArrayLike, **axes: int | None) -> Floats:
    array = _array(name, values, axes)
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{name}: must be finite and not negative")
    return array


def _array(name: str, values: ArrayLike, axes: dict[str, int | None]) -> Floats:
    """A read-only copy with the given axes, of which those that are None may have any length."""
    layout = ", ".join(axis if size is None else f"{axis}={size}" for axis, size in axes.items())
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: must be a rectangular array of numbers [{layout}]") from error
    sizes = [size for size in axes.values() if size is not None]
    if array.ndim == 0 and len(sizes) == len(axes):
        array = np.full(sizes, array)
    if array.ndim != len(axes) or any(n not in (None, m) for n, m in zip(axes.values(), array.shape, strict=True)):
        raise InputError(f"{name}: must have the axes [{layout}], not the shape {list(array.shape)}")
    array.flags.writeable = False
    return array


def _bits(name: str, values: ArrayLike, **axes: int | None) -> Integers:
    numbers = _numbers(name, values, **axes)
    if np.any((numbers != np.floor(numbers)) | (numbers > MOST_BITS)):
        raise InputError(f"{name}: must be whole numbers of bits, at most {MOST_BITS}")
    array = numbers.astype(np.int64)
    array.flags.writeable = False
    return array
