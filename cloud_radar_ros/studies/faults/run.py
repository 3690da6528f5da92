"""Takes a network through one schedule of faults, and judges it."""

from dataclasses import dataclass
from functools import partial
from math import inf

from cloud_radar_ros.studies.faults.audit import Audit
from cloud_radar_ros.studies.faults.diagnosis import misdiagnoses
from cloud_radar_ros.studies.faults.host import Host
from cloud_radar_ros.studies.faults.nodes import CenterHost, SensorHost, ServerHost
from cloud_radar_ros.studies.faults.schedules import FaultSchedule, Kind
from cloud_radar_ros.studies.faults.world import Link, ReliableLink, World

RECOVERY_S = 2.0
"""After the last fault has ended, every frame must be right again within this time."""

_SETTLED_S = 0.9  # of right frames end a run, which otherwise goes on for a status period beyond that time
_LONGEST_GAP_S = 0.5
_STATUS_PERIOD_S = 0.5
_BATCHES_QUEUED, _CUES_QUEUED, _PLANS_QUEUED = 8, 1, 4  # as the topics have it


@dataclass(frozen=True)
class Verdict:
    """How a schedule went.

    Attributes:
        broken: each rule that was, with the first case; empty if it passed.
        recovery_s: from the end of the last fault until the frames are right and stay so.
        frames: when each was published, and whether it was right.
        zones: when each state of the zone was published.
        ids: of the targets that were ever confirmed.
        warnings: each with its node, and when a status first carried it.
        digest: the same for the same results.
    """

    broken: dict[str, str]
    recovery_s: float
    frames: list[tuple[float, bool]]
    zones: list[tuple[float, str]]
    ids: set[int]
    warnings: dict[str, float]
    digest: str


def simulate(schedule: FaultSchedule) -> Verdict:
    world = World(schedule)
    audit = Audit(world)
    hosts = start_network(world, audit)
    said: list[tuple[float, list[str]]] = []
    quiet_s = schedule.end_s
    end_s, recovered_s = quiet_s + RECOVERY_S + _STATUS_PERIOD_S, inf
    while world.now_s < min(end_s, recovered_s + _SETTLED_S):
        world.run_until(min(world.now_s + _STATUS_PERIOD_S, end_s))
        said.append((world.now_s, [f"{host.name}: {warning}" for host in hosts for warning in host.warnings]))
        recovered_s = _recovered_s(audit.frames, quiet_s, world.now_s)
    for host in hosts:
        host.kill()

    if (recovery_s := recovered_s - quiet_s) > RECOVERY_S:
        audit.fail("recovery", f"frames are not right within {RECOVERY_S:g} s of the last fault")
    for problem in misdiagnoses(schedule, said, audit):
        audit.fail("warnings", problem)
    warnings = {warning: time_s for time_s, standing in reversed(said) for warning in standing}
    return Verdict(audit.broken, recovery_s, audit.frames, audit.zones, audit.ids, warnings, audit.digest.hexdigest())


def _recovered_s(frames: list[tuple[float, bool]], quiet_s: float, end_s: float) -> float:
    """When the last run of right frames began, if it lasts to the end without a gap."""
    began_s, next_s = inf, end_s
    for time_s, is_right in reversed(frames):
        if not is_right or next_s - time_s > _LONGEST_GAP_S or time_s < quiet_s:
            break
        began_s = next_s = time_s
    return began_s


def start_network(world: World, audit: Audit) -> list[Host]:
    stage = world.schedule.stage
    center = CenterHost(world, audit)
    servers = [ServerHost(world, audit, index) for index in range(len(stage.servers))]
    sensors = [SensorHost(world, audit, index) for index in range(len(stage.sensors))]

    for via, server in enumerate(servers):
        to_center = center.receiver(partial(center.on_batch, via), _BATCHES_QUEUED * len(sensors))
        server.backhaul = Link(world, server.name, True, to_center)
        center.cue_links.append(Link(world, server.name, False, server.receiver(server.on_cues, _CUES_QUEUED)))
        _send_plans(center, server)
        for index, sensor in enumerate(sensors):
            to_server = server.receiver(partial(server.on_batch, index), _BATCHES_QUEUED)
            sensor.fronthaul.append(Link(world, sensor.name, True, to_server))
            to_sensor = sensor.receiver(partial(sensor.on_cues, via), _CUES_QUEUED)
            server.cue_links.append(Link(world, sensor.name, False, to_sensor))
            _send_plans(server, sensor)

    hosts = {host.name: host for host in (center, *servers, *sensors)}
    for host in hosts.values():
        world.at(world.random.uniform(0, 0.05), host.start)
    for fault in world.schedule.faults:
        if fault.kind is Kind.RESTART:
            world.at(fault.begin_s, hosts[fault.node].kill)
            world.at(fault.end_s, hosts[fault.node].start)
        elif fault.kind is Kind.CAPACITY:
            world.at(fault.begin_s, center.report_capacities)
            world.at(fault.end_s, center.report_capacities)
    return list(hosts.values())


def _send_plans(writer: Host, reader: ServerHost | SensorHost) -> None:
    link = Link(writer.world, reader.name, False, reader.receiver(reader.on_allocation, _PLANS_QUEUED))
    writer.writes.append(reliable := ReliableLink(writer.world, link))
    reader.reads.append(reliable)
