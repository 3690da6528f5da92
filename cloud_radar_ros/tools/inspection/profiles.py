"""What a profile makes a board do."""

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import Board, find_board
from cloud_radar_ros.ti.dca1000.samples import Decoder, Layout
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.tools.inspection.facts import Facts

_BOARD_OF_DIALECT = {"xWR14xx": "awr1443boost", "AWR294x": "awr2944", "xWRL": "iwrl6432"}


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
    return {
        "kind": "profile",
        "samples": profile.adc_samples,
        "loops": waveform.loops,
        "transmitters": len(set(profile.transmitters)),
        "receivers": len(profile.receivers),
        "chirps_per_loop": waveform.chirps_per_loop,
        "multiplexing": "BPM" if profile.bpm else "TDM",
        "sample_format": f"{profile.sample_format.bits}-bit {profile.sample_format.kind}",
        "frame_period_s": waveform.frame_period_s,
        "range_resolution_m": waveform.range_bin_m,
        "max_range_m": waveform.max_range_m,
        "velocity_resolution_mps": waveform.speed_bin_mps,
        "max_velocity_mps": waveform.max_speed_mps,
        "frame_bytes": profile.frame_bytes,
        "data_rate_bps": round(profile.data_rate_bps),
        "warnings": warnings,
    }


def likely_board(profile: Profile, layout: Layout | None = None) -> Board:
    if profile.dialect in _BOARD_OF_DIALECT:
        return find_board(_BOARD_OF_DIALECT[profile.dialect])
    if profile.waveform.start_hz < 70e9:
        return find_board("iwr6843isk")
    if layout == "four-lane" or profile.sample_format.lanes == 4 or profile.sample_format.interleaved:
        return find_board("awr1443boost")
    return find_board("awr1843boost" if max(profile.transmitters) > 1 else "awr1642boost")
