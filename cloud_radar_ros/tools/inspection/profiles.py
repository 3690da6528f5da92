"""What a profile makes a board do."""

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.boards import Board, find_board
from cloud_radar_ros.ti.dca1000.samples import Decoder, Layout
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.tools.inspection.facts import Facts

_BOARD_OF_DIALECT = {"xWR14xx": "awr1443boost", "AWR294x": "awr2944"}


def profile_facts(profile: Profile, board: Board | None) -> Facts:
    waveform = profile.waveform
    warnings = list(profile.warnings)
    if board:
        board.array(profile)  # refuses antennas that the board lacks
        warnings += board.exceeded_limits(profile)
    try:
        Decoder(profile, board or likely_board(profile))
    except InputError as refusal:  # the firmware's own points are still of use
        warnings.append(f"no raw data with this profile: {refusal}")
    facts: Facts = {
        "kind": "profile",
        "samples": profile.adc_samples,
        "loops": waveform.loops,
        "transmitters": len(profile.together if profile.ddm else set(profile.transmitters)),
        "receivers": len(profile.receivers),
        "chirps_per_loop": waveform.chirps_per_loop,
        "multiplexing": "BPM" if profile.bpm else "DDM" if profile.ddm else "TDM",
        "sample_format": f"{profile.sample_format.bits}-bit {profile.sample_format.kind}",
        **_scales(waveform),
        "frame_bytes": profile.frame_bytes,
        "data_rate_bps": round(profile.data_rate_bps),
        "warnings": warnings,
    }
    for key, parts in (("subframes", profile.subframes), ("sweeps", profile.sweeps)):
        if parts:
            facts[key] = [_part_facts(profile, part) for part in parts]
    if profile.studio_cli:
        facts["firmware"] = "studio_cli"
    return facts


def _part_facts(profile: Profile, part: Waveform) -> Facts:
    counts = {"samples": profile.adc_samples_of(part), "loops": part.loops, "chirps_per_loop": part.chirps_per_loop}
    return counts | _scales(part)


def _scales(waveform: Waveform) -> Facts:
    return {
        "frame_period_s": waveform.frame_period_s,
        "range_resolution_m": waveform.range_bin_m,
        "max_range_m": waveform.max_range_m,
        "velocity_resolution_mps": waveform.speed_bin_mps,
        "max_velocity_mps": waveform.max_speed_mps,
    }


def likely_board(profile: Profile, layout: Layout | None = None) -> Board:
    if profile.dialect in _BOARD_OF_DIALECT:
        return find_board(_BOARD_OF_DIALECT[profile.dialect])
    at_60_ghz = profile.waveform.start_hz < 70e9
    if profile.xwrl_family == "xWRL6844":
        return find_board("iwrl6844")
    if profile.dialect == "xWRL":
        return find_board("iwrl6432" if at_60_ghz else "awrl1432boost")
    if at_60_ghz:
        return find_board("iwr6843isk")
    if layout == "four-lane" or profile.sample_format.lanes == 4 or profile.sample_format.interleaved:
        return find_board("awr1443boost")
    return find_board("awr1843boost" if max(profile.transmitters + profile.together) > 1 else "awr1642boost")
