"""What the nodes' warnings must say of a schedule, and what they must not."""

from collections.abc import Iterator, Sequence

from cloud_radar_ros.studies.faults.schedules import CENTER, LASTING_S, TRACKING_S, Fault, FaultSchedule, Kind
from cloud_radar_ros.studies.faults.stages import PERIOD_S

_LINK, _CPU, _CLOCK = ("link carries less", "check the link"), "CPU", "clock"
_NOT_OF_LINKS = Kind.OVERLOAD, Kind.STEP, Kind.LATE_PLAN, Kind.FAILED_PLAN, Kind.DUPLICATION
_SEVERE = 0.25  # share of the frames that are still right
_CLEAR_STEP_S = 0.1
_UNSAID_S = 2.0


def misdiagnoses(
    schedule: FaultSchedule, said: Sequence[tuple[float, list[str]]], right_s: list[float]
) -> Iterator[str]:
    """From all warnings as they stood at each of some times, and the times of the frames that were right."""
    words = " ".join({warning for _, warnings in said for warning in warnings})
    if _CPU in words and not any(fault.kind is Kind.OVERLOAD for fault in schedule.faults):
        yield "the CPU is blamed, though no host was short of it"
    if not schedule.faults and words:
        yield f"nothing is wrong, but a node says: {words}"
    if len(schedule.faults) == 1 and (fault := schedule.faults[0]).begin_s >= TRACKING_S:
        during = sum(fault.begin_s < time_s < fault.end_s for time_s in right_s) * PERIOD_S
        if (name := _name_of(fault, schedule, during < _SEVERE * (fault.end_s - fault.begin_s))) and name not in words:
            yield f"no warning says {name!r}"
        if any(each in words for each in _LINK) and fault.kind in _NOT_OF_LINKS:
            yield "a link is blamed, though it carried all that it should"
    for time_s, _ in said:
        since_s = max((each for each in right_s if each <= time_s), default=time_s)
        if time_s - since_s > _UNSAID_S and not any(
            warnings for when_s, warnings in said if since_s < when_s <= time_s
        ):
            yield f"no frame was right from {since_s:.2f} to {time_s:.2f} s, and no node warned"


def _name_of(fault: Fault, schedule: FaultSchedule, is_severe: bool) -> str | None:
    """The words for a fault, unless it is so short or slight that the network may pass over it."""
    if fault.end_s - fault.begin_s < LASTING_S and fault.kind is not Kind.STEP:
        return None
    of_sensor = fault.node in schedule.stage.sensors
    match fault.kind:
        case Kind.PARTITION:
            return fault.node if fault.up else "no cues"
        case Kind.RESTART:
            return "no cues" if fault.node == CENTER else fault.node
        case Kind.LOSS | Kind.DELAY:
            return fault.node if is_severe and of_sensor else "link" if is_severe else None
        case Kind.STEP:
            return _CLOCK if abs(fault.size) > _CLEAR_STEP_S else None
        case Kind.CAPACITY:
            return "no capacity" if not fault.size and (of_sensor or len(schedule.stage.servers) == 1) else None
        case Kind.LATE_PLAN | Kind.FAILED_PLAN:
            return "solver"
        case Kind.OVERLOAD:
            return _CPU
        case Kind.DUPLICATION:
            return None
