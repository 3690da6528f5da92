"""Frame lines: one JSON object for each fused slot."""

import json
from typing import Any

from cloud_radar_ros.wire.messages import Target, Targets, ZoneState


def frame_line(targets: Targets) -> str:
    """Without a line end. It leaves out the latency, which differs between a run and its replay."""
    line: dict[str, Any] = {
        "frame": int(targets.frame),
        "time": round(targets.time_s, 9),
        "stamp": round(targets.stamp_s, 9),
        "bits": int(targets.bits),
        "targets": [_entry(target) for target in targets.targets],
        "zones": {zone.name: _zone_entry(zone) for zone in targets.zones.zones} if targets.zones else {},
    }
    if targets.zones:
        line["zone_events"] = [
            {"zone": each.zone, "event": each.event, "id": each.target, "kind": each.kind}
            for each in targets.zones.events
        ]
    return json.dumps(line, allow_nan=False)


def _zone_entry(zone: ZoneState) -> dict[str, Any]:
    return {"state": zone.state, "people": zone.people, "vehicles": zone.vehicles}


def _entry(target: Target) -> dict[str, Any]:
    # Variances span many decades, so they keep significant digits rather than decimal places.
    covariance = [float(f"{entry:.9g}") + 0.0 for entry in target.covariance]
    return {
        "id": int(target.id),
        "confirmed": bool(target.confirmed),
        "stationary": bool(target.stationary),
        "kind": target.kind,
        "size": round(float(target.size_m), 4),
        "position": _to_millionths(target.position),
        "velocity": _to_millionths(target.velocity),
        "extent": [round(float(length), 4) for length in target.extent],
        "heading": round(float(target.heading), 4) + 0.0,
        "covariance": [covariance[row : row + 6] for row in range(0, 36, 6)],
        "sensors": list(target.sensors),
    }


def _to_millionths(vector: tuple[float, ...]) -> list[float]:
    return [round(float(entry), 6) + 0.0 for entry in vector]  # adding zero turns -0.0 into 0.0
