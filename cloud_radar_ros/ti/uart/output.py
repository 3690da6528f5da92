"""What a profile makes the demo firmware send on its data port, and whether that can work."""

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.chirps import padded_bins
from cloud_radar_ros.ti.profiles.profile import Profile

BITS_PER_BYTE = 10  # with the start and stop bits
_XWRL_BOOST_GEOMETRY = "antGeometryCfg 0 0 1 1 0 2 0 1 1 2 0 3"
_GUI_FIELDS = 6  # points, range profile, noise, azimuth map, Doppler map, statistics


def check_output(profile: Profile, baud: int) -> None:
    """Refuse a profile without points, or one that overruns the port, on which the firmware stops for good."""
    if profile.studio_cli:
        raise InputError(f"{profile.path}: is for TI's studio_cli firmware, which finds no points; use type: dca1000")
    monitors = _monitors(profile)
    if monitors and not any(switches[0] for _, switches in monitors):
        cure = "set its first value to 2" if profile.dialect == "xWRL" else "use guiMonitor -1 1 0 0 0 0 1"
        raise InputError(f"{profile.path}, line {monitors[-1][0]}: guiMonitor sends no points; {cure}")
    for line, (_, level, noise, azimuth, doppler, _) in monitors:
        ranges, dopplers = padded_bins(profile.waveform.samples), padded_bins(profile.waveform.loops)
        antennas = min(len(profile.transmitters), 2) * len(profile.receivers)
        frame_bytes = ranges * (2 * (level + noise) + 4 * antennas * azimuth + 2 * dopplers * doppler)
        if (bytes_per_s := frame_bytes / profile.waveform.frame_period_s) > baud / BITS_PER_BYTE:
            raise InputError(
                f"{profile.path}, line {line}: guiMonitor sends {bytes_per_s / 1e3:.0f} kB/s, "
                f"and the data port carries {baud / BITS_PER_BYTE / 1e3:.0f}; switch its heat maps off"
            )


def _monitors(profile: Profile) -> list[tuple[int, list[bool]]]:
    """The number and switches of each guiMonitor line that is in force for a subframe."""
    in_force: dict[int, tuple[int, list[bool]]] = {}
    for line, text in profile.commands:
        name, *fields = text.split()
        if profile.dialect == "xWRL":  # it has no subframes, and more switches with each release
            fields = fields[:_GUI_FIELDS]
        if name != "guiMonitor" or len(fields) not in (_GUI_FIELDS, _GUI_FIELDS + 1):
            continue
        for subframe in range(len(profile.subframes) or 1):
            if len(fields) == _GUI_FIELDS or fields[0] in ("-1", str(subframe)):
                in_force[subframe] = line, [field != "0" for field in fields[-_GUI_FIELDS:]]
    return list(in_force.values())


def removes_clutter(profile: Profile) -> bool:
    """Whether the firmware reports nothing that is at rest, so that a point without speed is a slow mover's."""
    words = [text.split() for _, text in profile.commands]
    removals = [fields[-1] != "0" for name, *fields in words if name == "clutterRemoval" and fields]
    return bool(removals) and all(removals)


def sign_advice(profile: Profile, board: Board) -> str | None:
    """The firmware takes its receivers' signs from the profile alone: from its calibration, or from antPhaseRot."""
    if profile.rotates_phases or set(profile.calibration) != {1} or -1 not in board.receiver_signs:
        return None
    # An xWRL profile that places the antennas otherwise is for another board with this chip, such as the AOP.
    geometries = [text for _, text in profile.commands if text.startswith("antGeometryCfg ")]
    if geometries and not geometries[-1].startswith(_XWRL_BOOST_GEOMETRY):
        return None
    return (
        f"{profile.path}: compRangeBiasAndRxChanPhase lacks the signs {board.receiver_signs} of the {board.name}'s "
        "receivers, so the firmware's angles will be wrong; give each transmitter's factors those signs"
    )
