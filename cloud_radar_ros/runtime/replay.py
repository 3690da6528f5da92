"""Fuses a bag's windows again, and compares the results with the recorded ones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from math import dist, inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cloud_radar_ros.bags.codec import Codec, type_name
from cloud_radar_ros.bags.events import OUTPUTS, Event, recorded_ending, recorded_events
from cloud_radar_ros.bags.merger_events import MergerEvent
from cloud_radar_ros.bags.reader import Bag, is_copy
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.site.cells import cell_path
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.wire.messages import NO_FRAME, Batch, Capacities, Cues, Targets, Zones

_LONGEST_PAUSE_S = 10.0  # ticks are not made up for longer than this


def recorded_site(bag: Bag) -> Site:
    """The site inside a bag. It describes the network; its sources cannot be opened."""
    if bag.site_text is None:
        raise InputError(f"{bag.path}: the bag holds no site; give the site file of its run with --site")
    with TemporaryDirectory() as folder:
        try:
            return load_site(bag.unpack_site(Path(folder)))
        except InputError as error:
            raise InputError(str(error).replace(folder, str(bag.path))) from None


def replay(bag: Bag, layout: Layout, *, with_changes: bool = True) -> Iterator[tuple[Event, list[Any]]]:
    """Each event with what a fusion center makes of it now. Plans come from the bag, so no solver runs.

    Without the recorded changes, the layout's zones, rates and tracking settings hold throughout.
    """
    if bag.version is None:
        yield from _replay_messages(bag, layout)
        return
    for center, event in _calls(bag, layout, with_changes):
        yield _apply(center, event)


def learned_by_end(bag: Bag, warn: Callable[[str], None]) -> Learned:
    """As the bag says, or else as its replay gives."""
    if bag.version is None:
        raise InputError(f"{bag.path}: only a bag from `run --record` holds what was learned")
    if cells := recorded_site(bag).cells:
        bags = ", ".join(str(bag.path / cell_path(cell)) for cell in cells)
        raise InputError(f"{bag.path}: each cell learns on its own; give one of their bags: {bags}")
    if learned := recorded_ending(bag):
        return learned
    warn(f"{bag.path}: it does not end with what was learned, so it is fused again")
    layout = recorded_site(bag).layout
    center = FusionCenter(layout)
    for center, event in _calls(bag, layout):
        _apply(center, event)
    return center.learned()


def started_center(layout: Layout, start: Event, with_changes: bool = True) -> FusionCenter:
    change, start_s = start.arguments or (None, None)
    return FusionCenter(change.applied(layout) if change and with_changes else layout, start_s)


def _calls(bag: Bag, layout: Layout, with_changes: bool = True) -> Iterator[tuple[FusionCenter, Event]]:
    """Each recorded event, after the fusion center that is to get it."""
    center = FusionCenter(layout)
    for event in recorded_events(bag):
        if event.kind == "start":
            center = started_center(layout, event, with_changes)
        elif event.kind == "end" or (event.kind == "change" and not with_changes):
            continue
        elif event.kind != "batch" or event.arguments[0] < len(layout.servers):
            yield center, event
        else:
            raise InputError(f"{bag.path}: it has more edge servers than the site; give the site file of its run")


def _apply(center: FusionCenter, event: Event) -> tuple[Event, list[Any]]:
    outputs = getattr(center, f"on_{event.kind}")(*event.arguments, event.time_s)
    return event, [output for output in outputs if isinstance(output, OUTPUTS)]


def _replay_messages(bag: Bag, layout: Layout) -> Iterator[tuple[Event, list[Any]]]:
    """Another recorder saw no ticks, so each comes just when it is due."""
    center = FusionCenter(layout, next((cues.start_s for _, cues in bag.read(Cues) if cues.started), None))
    ticked_s = None
    for event in _arrivals(bag, layout):
        if ticked_s is None:
            ticked_s = event.time_s
            yield _apply(center, Event("tick", ticked_s))
        while ticked_s < center.next_tick_s <= event.time_s:
            due_s = center.next_tick_s
            ticked_s = due_s if event.time_s - due_s < _LONGEST_PAUSE_S else event.time_s
            yield _apply(center, Event("tick", ticked_s))
        yield _apply(center, event)
    if ticked_s is not None:
        yield _apply(center, Event("tick", layout.deadline_of(layout.slot_of(ticked_s) + 1)))


def _arrivals(bag: Bag, layout: Layout) -> Iterator[Event]:
    servers = {ros_name(name): index for index, name in enumerate(layout.servers)}
    now_s, namespaces = -inf, set[str]()
    for message in bag.messages():
        now_s = max(now_s, message.time_s)
        if message.type == type_name(Capacities) and not is_copy(message.topic):
            yield Event("capacities", now_s, (bag.decode(message),))
        elif message.type == type_name(Batch) and not is_copy(message.topic):
            if (server := servers.get(message.topic.rpartition("/")[2])) is None:
                allowed = ", ".join(servers)
                raise InputError(f"{bag.path}: {message.topic} is of no edge server in the site; allowed: {allowed}")
            namespaces.add(message.topic.rpartition("/backhaul/")[0])
            if len(namespaces) > 1:
                sites = " and ".join(sorted(namespaces))
                raise InputError(f"{bag.path} holds the sites {sites}; play one with replay.launch.py, or record one")
            yield Event("batch", now_s, (server, bag.decode(message)))


class ExactCheck:
    """Every target, cue and allocation must come out as recorded, to the bit, at the same event.

    So must the zones of each frame, as far as the `bag` holds them.
    """

    def __init__(self, bag: Bag | None = None) -> None:
        self._codec = Codec()
        self._zones = (zones for _, zones in (bag.read(Zones) if bag else ()) if zones.frame != NO_FRAME)
        self._next_zones = next(self._zones, None)

    def difference(self, event: Event | MergerEvent, outputs: Sequence[Any]) -> str | None:
        then, now = ([type(output).__name__ for output in each] for each in (event.outputs, outputs))
        if then != now:
            return f"a {event.kind} gives {', '.join(now) or 'nothing'}, not {', '.join(then) or 'nothing'}"
        for recorded, output in zip(event.outputs, outputs, strict=True):
            stored = self._codec.decode(type_name(type(output)), self._codec.encode(output))
            if isinstance(recorded, Targets):  # latency includes the time that the computer took
                stored = replace(stored, latency_s=recorded.latency_s)
            for field in fields(recorded):
                if repr(getattr(stored, field.name)) != repr(getattr(recorded, field.name)):  # NaN equals NaN here
                    return f"{type(output).__name__}.{field.name} differs"
            if isinstance(recorded, Targets) and self._next_zones and self._next_zones.stamp_s == recorded.stamp_s:
                zones, self._next_zones = self._next_zones, next(self._zones, None)
                if zones != (output.zones and self._codec.decode(type_name(Zones), self._codec.encode(output.zones))):
                    return f"the zones of frame {zones.frame} differ"
        return None

    def remainder(self) -> str | None:
        return None


class NearCheck:
    """Every recorded frame must come again, with as many confirmed targets, each within a distance of one recorded.

    Distances are on the floor plan: heights are far less certain, and the first release did not estimate them.
    """

    def __init__(self, bag: Bag, tolerance_m: float) -> None:
        self._tolerance_m = tolerance_m
        self._recorded = (targets for _, targets in bag.read(Targets))
        self._next = next(self._recorded, None)
        if self._next is None:
            raise InputError(f"{bag.path}: nothing to check against; record the topic `targets` too")

    def difference(self, event: Event | MergerEvent, outputs: Sequence[Any]) -> str | None:
        for output in outputs:
            if isinstance(output, Targets) and self._next and output.frame >= self._next.frame:
                if output.frame > self._next.frame:
                    return self.remainder()
                then, now = ([t.position[:2] for t in each.targets if t.confirmed] for each in (self._next, output))
                if len(then) != len(now):
                    return f"frame {output.frame} has {len(now)} confirmed targets, not {len(then)}"
                gaps_m = [min(dist(a, b) for b in others) for own, others in ((then, now), (now, then)) for a in own]
                if max(gaps_m, default=0.0) > self._tolerance_m:
                    return f"a target of frame {output.frame} is {max(gaps_m):.2g} m from the recorded one"
                self._next = next(self._recorded, None)
        return None

    def remainder(self) -> str | None:
        """What is wrong if the replay ends here."""
        return f"frame {self._next.frame} is not fused again" if self._next else None
