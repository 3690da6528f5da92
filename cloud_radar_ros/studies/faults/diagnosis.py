"""What the nodes' warnings must say of a schedule, and what they must not."""

from collections.abc import Iterator, Sequence

from cloud_radar_ros.studies.faults.audit import Audit
from cloud_radar_ros.studies.faults.schedules import CENTER, LASTING_S, TRACKING_S, Fault, FaultSchedule, Kind
from cloud_radar_ros.studies.faults.stages import PERIOD_S

_LINK, _CPU = ("link carries less", "check the link"), "CPU"
_NOT_OF_LINKS = Kind.OVERLOAD, Kind.STEP, Kind.LATE_PLAN, Kind.FAILED_PLAN, Kind.DUPLICATION
_SEVERE = 0.3  # share of a sensor's frames that are still fused
_CLEAR_STEP_S = 0.1
_UNSAID_S = 2.0


def misdiagnoses(schedule: FaultSchedule, said: Sequence[tuple[float, list[str]]], audit: Audit) -> Iterator[str]:
    """`said` has all warnings, as they stood at each of some times."""
    words = " ".join(sorted({warning for _, warnings in said for warning in warnings}))
    if _CPU in words and not any(fault.kind is Kind.OVERLOAD for fault in schedule.faults):
        yield "the CPU is blamed, though no host was short of it"
    if not schedule.faults and words:
        yield f"nothing is wrong, but a node says: {words}"
    if len(schedule.faults) == 1 and (fault := schedule.faults[0]).begin_s >= TRACKING_S:
        if (names := _names_of(fault, schedule, audit)) and not any(name in words for name in names):
            yield f"no warning says {names[0]!r}"
        if fault.kind in _NOT_OF_LINKS and any(each in words for each in _LINK):
            yield "a link is blamed, though it carried all that it should"
    starts_s = [each.end_s for each in schedule.faults if each.kind is Kind.RESTART and each.node == CENTER]
    for now_s, _ in said:
        since_s = min(max((each for each in fused_s if each <= now_s), default=now_s) for fused_s in audit.fused_s)
        since_s = max([since_s, *(each for each in starts_s if each <= now_s)])  # a new one cannot know for how long
        if now_s - since_s > _UNSAID_S and not any(warnings for time_s, warnings in said if since_s < time_s <= now_s):
            yield f"a sensor was not fused from {since_s:.2f} to {now_s:.2f} s, and no node warned"


def _names_of(fault: Fault, schedule: FaultSchedule, audit: Audit) -> list[str]:
    """Words of which any names the fault. None if it is so short or slight that the network may pass over it."""
    stage, lasts_s = schedule.stage, fault.end_s - fault.begin_s
    if lasts_s < LASTING_S and fault.kind is not Kind.STEP:
        return []
    match fault.kind:
        case Kind.PARTITION:
            return [fault.node if fault.up else "no cues"]
        case Kind.RESTART:
            return ["no cues" if fault.node == CENTER else fault.node]
        case Kind.LOSS | Kind.DELAY:
            fused = [sum(fault.begin_s < time_s < fault.end_s for time_s in each) for each in audit.fused_s]
            hit = [
                name for name, count in zip(stage.sensors, fused, strict=True) if count * PERIOD_S < _SEVERE * lasts_s
            ]
            return [*hit, fault.node] if hit else []
        case Kind.STEP:
            return ["clock"] if abs(fault.size) > _CLEAR_STEP_S else []
        case Kind.CAPACITY:
            has_no_way_round = fault.node in stage.sensors or len(stage.servers) == 1
            return ["no capacity"] if has_no_way_round and not fault.size else []
        case Kind.LATE_PLAN | Kind.FAILED_PLAN:
            return ["solver"]
        case Kind.OVERLOAD:
            return [_CPU]
        case Kind.DUPLICATION:
            return []
