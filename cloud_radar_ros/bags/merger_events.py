"""The merger's events in a bag, stored as a fusion center's are: input, outputs, and last a line of JSON."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cloud_radar_ros.bags.events import read_events
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.recorder import Entry
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.wire.messages import Cues, Targets, Zones

INPUTS = {"beacon": Cues, "zones": Zones, "targets": Targets}
"""By the kind of event: what a cell has published."""


@dataclass(frozen=True)
class MergerEvent:
    """A call of `Merger.on_<kind>(*arguments, time_s)`, with its outputs as published. `start` is a new merger."""

    kind: str
    time_s: float
    arguments: tuple[Any, ...] = ()
    outputs: tuple[Targets | Zones, ...] = ()

    def entries(self, topics: Mapping[type, str], inputs: Sequence[Mapping[str, str]]) -> Iterator[Entry]:
        """`inputs` has each cell's topics, by kind."""
        line: dict[str, Any] = {"kind": self.kind, "time_s": self.time_s}
        if self.kind in INPUTS:
            line["cell"], message = self.arguments
            yield inputs[line["cell"]][self.kind], self.time_s, message
        elif self.kind in ("start", "change") and self.arguments:
            line["change"] = self.arguments[0].as_data()
        elif self.arguments:
            line[self.kind] = self.arguments[0]
        for output in self.outputs:
            for message in (output, *output.events) if isinstance(output, Zones) else (output,):
                yield topics[type(message)], self.time_s, message
        yield topics[str], self.time_s, json.dumps(line)


def as_published(outputs: Iterable[Targets | Zones]) -> tuple[Targets | Zones, ...]:
    """A frame's zones travel on their own, and first, so that whoever joins the two has them when the targets come."""
    pairs = ((output.zones, output) if isinstance(output, Targets) else (output,) for output in outputs)
    return tuple(message for pair in pairs for message in pair if message)


def recorded_merger_events(bag: Bag) -> Iterator[MergerEvent]:
    return read_events(bag, INPUTS.values(), _event)


def _event(line: dict[str, Any], held: list[Any]) -> MergerEvent:
    kind = line["kind"]
    arguments: tuple[Any, ...]
    if kind in ("start", "end"):  # what is held was cut short as the last merger died, or is its farewell
        arguments = (Change.from_data(line["change"]), line.get("start_s")) if "change" in line else ()
        return MergerEvent(kind, line["time_s"], arguments)
    if kind in INPUTS:
        arguments = line["cell"], held.pop(0)
    elif kind == "step":
        arguments = (line[kind],)
    elif kind == "change":
        arguments = (Change.from_data(line[kind]),)
    elif kind == "tick":
        arguments = ()
    else:
        raise ValueError(f"no event of a merger is called {kind!r}")
    return MergerEvent(kind, line["time_s"], arguments, tuple(held))
