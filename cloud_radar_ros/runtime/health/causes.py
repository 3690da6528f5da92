"""What can be wrong with a site: one line for each cause, however many nodes have it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Kind = Literal["missing", "link", "cpu", "clock", "calibration", "sensor", "setting", "other"]
Severity = Literal["error", "warning", "note"]
"""A note is about something that the network has made up for."""

_SEVERITIES = "error", "warning", "note"
_NAMED = 3
NAMES = "\0"  # stands for the subjects in a trouble's words; no warning holds it


@dataclass(frozen=True)
class Cause:
    """`text` names the first few `subjects`, which are nodes, or zones after that word."""

    kind: Kind
    severity: Severity
    subjects: tuple[str, ...]
    text: str
    cure: str


class Trouble(NamedTuple):
    """A cause apart from whom it concerns. `ended` is what to say once it is over."""

    kind: Kind
    severity: Severity
    words: str
    cure: str
    ended: str = ""

    def of(self, subjects: Sequence[str]) -> Cause:
        return Cause(self.kind, self.severity, tuple(subjects), _filled(self.words, subjects), self.cure)

    def ending(self, subjects: Sequence[str]) -> str:
        return _filled(self.ended or f"Ended: {self.words}", subjects)


Finding = tuple[Trouble, str]
"""And one node that has it."""

_BACK = f"Frames come again from {NAMES}"
_LINK_CURE = "check the link, lower the site's rates to what it carries, or raise network.deadline_s"
_CPU_CURE = "give each node a core of its own, use slower or smaller frames, or divide the site into cells"

NODE_SILENT = Trouble(
    "missing", "error", f"No word from {NAMES}", "check its process, its host and its link", f"Heard again: {NAMES}"
)
SENSOR_GONE = Trouble("missing", "error", f"No frames from {NAMES}", "check its power, its host and its link", _BACK)
SOURCE_IDLE = Trouble(
    "missing", "error", f"No frames from the source of {NAMES}", "check the board, its cables or its topic", _BACK
)
FRAMES_SKIPPED = Trouble(
    "sensor",
    "warning",
    f"Too few frames from {NAMES}",
    "check the CPU of its host, and the board's cables",
    f"All frames come again from {NAMES}",
)
LATE = Trouble(
    "link", "warning", f"Frames of {NAMES} come late or not at all", _LINK_CURE, f"Frames of {NAMES} are on time again"
)
NO_CUES = Trouble("link", "warning", f"No cues or plans reach {NAMES}", "check the links from the fusion center")
NO_CAPACITY = Trouble(
    "link", "error", f"The links have no capacity for {NAMES}", "check the modem's capacities, or the site's rates"
)
SHORT_OF_CPU = Trouble(
    "cpu", "warning", f"Short of CPU, so frames are skipped or late: {NAMES}", _CPU_CURE, f"Enough CPU again: {NAMES}"
)
CLOCK_OFF = Trouble("clock", "note", f"The clock is off, and is corrected, on {NAMES}", "run chrony on all hosts")
WINDOWS_LOST = Trouble("link", "warning", "Windows are lost on the way", _LINK_CURE, "Windows arrive again")
POSES_CORRECTED = Trouble(
    "calibration",
    "note",
    f"Walkers show wrong poses, which are corrected for {NAMES}",
    "`cloud-radar calibrate` prints the values for the site file",
)
ZONE_UNSEEN = Trouble(
    "setting",
    "warning",
    f"Never clear, since the radars do not see all of it: {NAMES}",
    "`cloud-radar coverage` shows what they miss",
)
FIRST_SIGNS = FRAMES_SKIPPED, LATE, WINDOWS_LOST
"""How a node's death looks until it is known."""
WINDOWS_DROPPED = {
    "late": Trouble("link", "warning", "Windows come too late to be fused", _LINK_CURE),
    "budget": Trouble(
        "link", "warning", "Windows exceed their budgets", "check that plans reach the sensors, and their site files"
    ),
    "overload": Trouble("cpu", "warning", "Windows are dropped for want of CPU", _CPU_CURE),
    "future": Trouble("clock", "warning", "Windows are dated in the future", "run chrony on all hosts"),
}

# Warnings are free text, also in the bags of earlier releases. These say the same thing of different nodes.
_SAME = [
    (re.compile(pattern), trouble)
    for pattern, trouble in (
        (r"batches of (.*) through .* came late or not at all", LATE),
        (r"the batches of (.*) all come too late", LATE),
        (r"the links have no capacity for (.*);", NO_CAPACITY),
        (r"frames of (.*) are skipped for want of CPU", SHORT_OF_CPU),
        (r"it is short of CPU", SHORT_OF_CPU),
        (r"no cues come", NO_CUES),
        (r"its clock is about .* and is corrected", CLOCK_OFF),
        (r"walkers show wrong poses, which are corrected for (.*);", POSES_CORRECTED),
    )
]
_MEASURED = re.compile("nothing comes from|fewer than half of the frames")  # the frame counts say more
_SILENT = re.compile("(?:edge server (.*)|the cell (.*)) is silent;")
_UNSEEN = re.compile("(zone .*) is never clear, since the radars see")
_MORE = re.compile(r" and \d+ more$")
_OTHERS: list[tuple[str, Kind, Severity, str]] = [  # a phrase, and the cure if the warning has none
    ("was knocked", "calibration", "warning", ""),
    ("the sensors disagree", "calibration", "warning", ""),
    ("budget is too small", "link", "warning", "raise the links' rates"),
    ("downlink_bps", "link", "warning", ""),
    ("its clock", "clock", "note", "run chrony on all hosts, and let it slew rather than step"),
    ("check the clock", "clock", "warning", ""),
    ("run chrony", "clock", "warning", ""),
    ("the last good plan", "cpu", "note", "if it stays, give the fusion center more CPU, or raise its time limit"),
    ("the allocator fell back", "cpu", "note", ""),
    ("max_targets", "setting", "warning", ""),
    ("is never clear", "setting", "warning", ""),
    ("same site file", "setting", "warning", ""),
    ("antennas in one row", "sensor", "note", ""),
]


def from_warning(role: str, name: str, warning: str) -> Iterator[Finding]:
    """`name` is the node's in the whole site, which begins with its cell unless it is a sensor's."""
    if _MEASURED.match(warning):
        return
    if silent := _SILENT.match(warning):
        cell = name.removesuffix("fusion_center")
        yield NODE_SILENT, f"{silent[2]}/fusion_center" if silent[2] else cell + silent[1]
        return
    if unseen := _UNSEEN.match(warning):
        yield ZONE_UNSEEN, unseen[1]
        return
    for pattern, trouble in _SAME:
        if found := pattern.match(warning):
            subjects = _MORE.sub("", found[1]).split(", ") if found.groups() else [name]
            yield from ((trouble, subject) for subject in subjects)
            return
    unknown: tuple[str, Kind, Severity, str] = "", "sensor" if role == "sensor" else "other", "warning", ""
    _, kind, severity, fallback = next((row for row in _OTHERS if row[0] in warning), unknown)
    words, _, cure = warning.replace(NAMES, "").partition("; ")
    speaks_for_site = name in ("fusion_center", "merger") and not words.startswith(("it ", "its "))
    words = words if speaks_for_site else f"{NAMES}: {words}"
    yield Trouble(kind, severity, words, cure or fallback or "see the node's log"), name


def gathered(findings: Iterable[Finding]) -> dict[Trouble, list[str]]:
    """Each trouble with its subjects, the gravest first."""
    subjects: dict[Trouble, dict[str, None]] = {}
    for trouble, subject in findings:
        subjects.setdefault(trouble, {})[subject] = None
    gravest_first = sorted(subjects, key=lambda trouble: _SEVERITIES.index(trouble.severity))
    return {trouble: list(subjects[trouble]) for trouble in gravest_first}


def in_words(names: Sequence[str]) -> str:
    """The first few, as in a sentence."""
    named = names if len(names) <= _NAMED else [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def _filled(words: str, subjects: Sequence[str]) -> str:
    return words.replace(NAMES, in_words(subjects))
