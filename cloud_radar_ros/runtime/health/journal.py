"""What has happened to a site: events as causes come and go, and how long each state and cause lasted."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

from cloud_radar_ros.runtime.health.causes import (
    FIRST_SIGNS,
    NODE_SILENT,
    WINDOWS_LOST,
    Finding,
    Severity,
    Trouble,
    gathered,
)

_EVENTS_KEPT = 200
_CAUSES_KEPT = 50  # warnings that hold a number may all differ
_OVER_S = 2.0  # a cause that is back sooner was never over


@dataclass(frozen=True)
class Event:
    """`time_s` counts from the start. `severity` is `ok` for good news."""

    time_s: float
    severity: Severity | Literal["ok"]
    subjects: tuple[str, ...]
    text: str


class _Sign(NamedTuple):
    """The beginning of a trouble that may yet turn out to be a node's death."""

    trouble: Trouble
    event: Event
    lasted_before_s: float | None


class Journal:
    """Times count from the start.

    Attributes:
        events: the latest, in the order in which they were noticed.
        seconds: by state.
    """

    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._noted_s: float | None = None
        self._open: dict[Finding, float] = {}  # when each was last found
        self._signs: list[_Sign] = []
        self._lasted_s: dict[Trouble, float] = {}
        self._subjects: dict[Trouble, dict[str, None]] = {}

    def note(self, time_s: float, state: str, troubles: Mapping[Trouble, Sequence[str]]) -> None:
        elapsed_s, self._noted_s = 0.0 if self._noted_s is None else max(time_s - self._noted_s, 0.0), time_s
        self.seconds[state] += elapsed_s
        self._retract_first_signs(time_s, troubles)
        found = [(trouble, subject) for trouble, subjects in troubles.items() for subject in subjects]
        for trouble, subjects in gathered(each for each in found if each not in self._open).items():
            self.events.append(Event(time_s, trouble.severity, tuple(subjects), trouble.of(subjects).text))
            if trouble in FIRST_SIGNS:
                self._signs.append(_Sign(trouble, self.events[-1], self._lasted_s.get(trouble)))
        self._open |= dict.fromkeys(found, time_s)
        for trouble, subjects in gathered(
            each for each, found_s in self._open.items() if time_s - found_s > _OVER_S
        ).items():
            ended_s = max(self._open.pop((trouble, subject)) for subject in subjects)
            self.events.append(Event(ended_s, "ok", tuple(subjects), trouble.ending(subjects)))
        for trouble, names in troubles.items():
            if trouble in self._lasted_s or len(self._lasted_s) < _CAUSES_KEPT:
                self._lasted_s[trouble] = self._lasted_s.get(trouble, 0.0) + elapsed_s
                self._subjects.setdefault(trouble, {}).update(dict.fromkeys(names))

    def _retract_first_signs(self, time_s: float, troubles: Mapping[Trouble, Sequence[str]]) -> None:
        """A node that has died should leave one event, and not also those of its last moments."""
        self._signs = [sign for sign in self._signs if time_s - sign.event.time_s <= _OVER_S]
        gone = {name for trouble, names in troubles.items() if trouble.kind == "missing" for name in names}
        for sign in reversed(self._signs.copy() if gone else []):
            subjects = sign.event.subjects
            is_explained = NODE_SILENT in troubles or sign.trouble is WINDOWS_LOST or gone.issuperset(subjects)
            if not is_explained or set(subjects) & set(troubles.get(sign.trouble, ())):
                continue
            self._signs.remove(sign)
            self.events = deque((event for event in self.events if event is not sign.event), _EVENTS_KEPT)
            for subject in subjects:
                self._open.pop((sign.trouble, subject), None)
            self._lasted_s.pop(sign.trouble, None)
            if sign.lasted_before_s is not None:
                self._lasted_s[sign.trouble] = sign.lasted_before_s

    def as_data(self) -> dict[str, Any]:
        """Causes that lasted longest come first."""
        longest_first = sorted(self._lasted_s, key=lambda trouble: -self._lasted_s[trouble])
        causes = [(trouble.of(list(self._subjects[trouble])), self._lasted_s[trouble]) for trouble in longest_first]
        events = sorted(self.events, key=lambda event: event.time_s)
        return {
            "seconds": {state: round(self.seconds[state], 1) for state in ("ok", "degraded", "failing")},
            "causes": [
                asdict(cause) | {"subjects": list(cause.subjects), "seconds": round(lasted_s, 1)}
                for cause, lasted_s in causes
            ],
            "events": [
                asdict(event) | {"subjects": list(event.subjects), "time_s": round(event.time_s, 1)} for event in events
            ],
        }
