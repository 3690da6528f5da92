"""The fusion center's events in a bag.

Each is stored as its input, its outputs, and last a line of JSON on the topic `events` with its kind and exact time.
So an event that a crash has cut short is left out as a whole.
"""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.bags.codec import type_name
from cloud_radar_ros.bags.definitions import TEXT
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.recorder import Entry
from cloud_radar_ros.bags.storage import blaming
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.network.load import Load
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets

Built = TypeVar("Built")

OUTPUTS = (Targets, Cues, Allocation)


@dataclass(frozen=True)
class Event:
    """A call of `FusionCenter.on_<kind>(*arguments, time_s)`.

    Two kinds are no calls: `start` stands for a new fusion center, and `end` holds what one had learned as it ended.
    The arguments of a `start`, if it has any, are the `Change` that gives its settings, and its `start_s`.
    """

    kind: str
    time_s: float
    arguments: tuple[Any, ...] = ()
    outputs: tuple[Targets | Cues | Allocation, ...] = ()

    def entries(self, topics: Mapping[type, str], backhaul: Sequence[str]) -> Iterator[Entry]:
        line: dict[str, Any] = {"kind": self.kind, "time_s": self.time_s}
        if self.kind == "batch":
            line["server"], batch = self.arguments
            yield backhaul[line["server"]], self.time_s, batch
        elif self.kind == "capacities":
            yield topics[Capacities], self.time_s, self.arguments[0]
        elif self.kind == "plan":
            line["plan"] = self.arguments[0] and vars(self.arguments[0])
        elif self.kind in ("restore", "end"):
            line["learned"] = self.arguments[0].model_dump(mode="json")
        elif self.kind in ("step", "load"):
            line[self.kind] = self.arguments[0]
        elif self.kind in ("start", "change") and self.arguments:
            line["change"] = self.arguments[0].as_data()
        for output in self.outputs:
            yield topics[type(output)], self.time_s, output
        yield topics[str], self.time_s, json.dumps(line, default=lambda array: array.tolist())


def sequel_text(change: Change, start_s: float | None, time_s: float) -> str:
    """For a file that does not begin with a `start`: the one to take its place once the files before it are gone."""
    return json.dumps({"kind": "start", "time_s": time_s, "change": change.as_data(), "start_s": start_s})


def recorded_events(bag: Bag) -> Iterator[Event]:
    """Those of a bag that `run --record` has made."""
    return read_events(bag, (Batch, Capacities, *OUTPUTS), _event)


def read_events(
    bag: Bag, kinds: Iterable[type], build: Callable[[dict[str, Any], list[Any]], Built]
) -> Iterator[Built]:
    """`build` makes each from its line of JSON, and from the messages of these `kinds` since the line before."""
    if bag.sequel:
        with blaming(bag.path):
            start = build(json.loads(bag.sequel), [])
        yield start
    wanted = set(map(type_name, kinds))
    held: list[Any] = []
    for message in bag.messages():
        if message.type in wanted:
            held.append(bag.decode(message))
        elif message.type == TEXT:
            with blaming(bag.path):
                event = build(json.loads(bag.decode(message)), held)
            yield event
            held = []


def recorded_ending(bag: Bag) -> Learned | None:
    """What the last fusion center had learned as it ended. None if it was killed, or is of an earlier release."""
    last = deque((message for message in bag.messages() if message.type == TEXT), maxlen=1)
    with blaming(bag.path):
        line = json.loads(bag.decode(last[0])) if last else {}
        return Learned.model_validate(line["learned"]) if line.get("kind") == "end" else None


def _event(line: dict[str, Any], held: list[Any]) -> Event:
    kind = line["kind"]
    arguments: tuple[Any, ...]
    if kind == "start":  # what is held was cut short as the last fusion center died
        arguments = (Change.from_data(line["change"]), line.get("start_s")) if "change" in line else ()
        return Event(kind, line["time_s"], arguments)
    if kind == "batch":
        arguments = line["server"], held.pop(0)
    elif kind == "capacities":
        arguments = (held.pop(0),)
    elif kind == "plan":
        arguments = (line["plan"] and Plan(**{key: _array(value) for key, value in line["plan"].items()}),)
    elif kind in ("restore", "end"):
        arguments = (Learned.model_validate(line["learned"]),)
    elif kind in ("step", "load"):
        arguments = (Load(*line[kind]) if kind == "load" else line[kind],)
    elif kind == "change":
        arguments = (Change.from_data(line[kind]),)
    elif kind in ("tick", "clear"):
        arguments = ()
    else:
        raise ValueError(f"no event is called {kind!r}")
    return Event(kind, line["time_s"], arguments, tuple(held))


def _array(value: Any) -> Any:
    return np.array(value, np.int64) if isinstance(value, list) else value
