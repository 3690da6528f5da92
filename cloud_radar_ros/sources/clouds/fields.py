"""Which of a cloud's fields, or a table's columns, give which quantity."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.sources.clouds.settings import CloudSettings

USUAL_NAMES = {
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "velocity": (
        *("velocity", "doppler", "v_doppler_mps", "doppler_velocity", "radial_speed", "radial_velocity", "range_rate"),
        *("radar_relative_radial_velocity", "v_r", "vr", "vel", "speed", "v"),
    ),
    # TI's driver calls the SNR in dB `intensity`. Others' `power` and `rcs` say nothing of the noise.
    "snr_db": ("snr_db", "snr", "signal_to_noise_ratio", "intensity"),
}
"""By quantity, in the order of the columns of `Points`, and for each in the order of preference."""

QUANTITIES = tuple(USUAL_NAMES)


class Wanted(NamedTuple):
    quantity: str
    names: tuple[str, ...]
    required: bool


def wanted_fields(settings: CloudSettings) -> Iterator[Wanted]:
    """A field that the user names must be there, and serves no other quantity."""
    taken = {name.lower() for _, name in settings.fields if name}
    for quantity, usual in USUAL_NAMES.items():
        if quantity in settings.ignore and quantity != "z":  # which is still a part of the range
            continue
        if named := getattr(settings.fields, quantity):
            yield Wanted(quantity, (named,), True)
        elif quantity in ("x", "y"):
            yield Wanted(quantity, usual, True)
        elif free := tuple(name for name in usual if name not in taken):
            yield Wanted(quantity, free, False)


def choose_fields(names: Sequence[str], settings: CloudSettings) -> dict[str, str]:
    """The name of each quantity that is there, in any letter case."""
    spelt = {name.lower(): name for name in names} | {name: name for name in names}
    chosen = {}
    for quantity, allowed, required in wanted_fields(settings):
        if found := next(filter(None, (spelt.get(name) or spelt.get(name.lower()) for name in allowed)), None):
            chosen[quantity] = found
        elif required:
            raise InputError(
                f"the cloud has no field {allowed[0]!r}; its fields are {', '.join(names) or 'none'}; "
                f"name one as in fields: {{{quantity}: NAME}}"
            )
    return chosen
