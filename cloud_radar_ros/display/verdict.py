"""What held a run back, in words: the link, a missing sensor, the CPU, the calibration, or else the radars."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from cloud_radar_ros.runtime.health.causes import in_words
from cloud_radar_ros.tools.review.errors import Cure
from cloud_radar_ros.tools.review.fusion import FusionReview
from cloud_radar_ros.tools.review.limits import Limit

CHANGES: dict[Cure, str] = {
    "link": "With ample links",
    "missing": "With no node missing",
    "cpu": "With enough CPU",
    "calibration": "With the right poses",
}
_LIMITS: dict[Cure | None, str] = {
    "link": "The link was the limit",
    "missing": "A missing sensor was the limit",
    "cpu": "The CPU was the limit",
    "calibration": "The calibration was the limit",
    None: "The radar was the limit",
}
_CANNOT_TELL = "This recording cannot tell"
_CURES: dict[Cure, str] = {
    "link": "Raise the links' rates, or put fewer sensors on each.",
    "missing": "Check power, cables and hosts before you change anything else.",
    "cpu": "Give each node a core of its own, use slower or smaller frames, or divide the site into cells.",
    "calibration": "Run cloud-radar calibrate, and put the poses that it prints into the site file.",
}
_SLIGHT = 0.02  # a share that is not worth a mention
_MUCH = 0.25


class Verdict(NamedTuple):
    """`remarks` are about what else is worth mending."""

    headline: str
    advice: str
    remarks: tuple[str, ...] = ()


def judge(center: FusionReview) -> Verdict:
    remarks = tuple(_remarks(center))
    if limit := center.limit:
        advice = f"{finding(limit)} {_prospect(limit, center.error_m)} {_CURES[limit.cure]}"
    elif center.error_m is None:
        advice = "No target was tracked, so there is no error to explain. Record while somebody walks about. "
        advice += "If somebody did, see with cloud-radar coverage whether the radars reach them."
    else:
        gain = next(each.error_gain for each in center.limits if each.cure == "link")
        by_links = f"lower it by only about {gain:.0%}" if gain >= _SLIGHT else "not lower it"
        advice = f"The predicted error is {length(center.error_m)}, and faster links would {by_links}."
        if not any(each.cure == "missing" and each.nodes for each in center.limits):
            advice += " To lower it, move the radars closer, add one from another side, or widen the chirp."
    return Verdict(f"{_limit_words(center)}{_aside(center.limit, [center])}.", advice, remarks)


def site_headline(cells: Mapping[str, FusionReview | None]) -> str:
    """The weightiest limit of any cell, and where it held. None stands for a cell whose bag is not there."""
    known = {name: center for name, center in cells.items() if center}
    if not known:
        return f"{_CANNOT_TELL}."
    worst = max(known.values(), key=lambda each: (each.limit.weight if each.limit else 0, each.error_m is not None))
    alike = [name for name, center in known.items() if _limit_words(center) == _limit_words(worst)]
    where = "every cell" if len(alike) == len(cells) else f"{'cells' if alike[1:] else 'cell'} {in_words(alike)}"
    return f"{_limit_words(worst)} in {where}{_aside(worst.limit, known.values())}."


def finding(limit: Limit) -> str:
    """What the recording shows of this cause."""
    names, lost = in_words(limit.nodes), f"{limit.frames_gain:.0%} of the frames"
    if limit.cure == "missing":
        if not limit.nodes:
            return "No node was down."
        how_long = f"{limit.longest_share:.0%} of the run" if limit.longest_share >= 0.01 else "a moment"
        return f"{names} {'were missing for up to' if limit.nodes[1:] else 'was missing for'} {how_long}."
    if limit.cure == "cpu":
        return f"{lost} were skipped for want of CPU on {names}." if limit.nodes else "No node was short of CPU."
    if limit.cure == "calibration":
        if limit.error_gain >= _SLIGHT:
            return "The radars disagreed on where targets were."
        return "The radars agreed. People hide errors under 0.3 m."
    if limit.frames_gain >= _SLIGHT:
        return f"{lost} came too late or not at all."
    is_short = limit.error_gain >= _SLIGHT
    return "The radars saw more than the links could carry." if is_short else "Faster links would add next to nothing."


def length(metres: float) -> str:
    """To two digits, since it is a prediction or a mean."""
    value, unit = (
        (1000 * metres, "mm") if metres < 0.00995 else (100 * metres, "cm") if metres < 0.995 else (metres, "m")
    )
    return f"{value:#.2g}".rstrip(".") + f" {unit}" if value < 99.5 else f"{value:,.0f} {unit}"


def _limit_words(center: FusionReview) -> str:
    if center.limit and center.limit.cure == "missing" and center.limit.nodes[0] not in center.sensors:
        return "A missing node was the limit"
    return _LIMITS[center.cure] if center.limit or center.error_m else _CANNOT_TELL


def _aside(named: Limit | None, centers: Iterable[FusionReview]) -> str:
    """A long absence belongs in a headline, even where the other sensors made up for it."""
    longest = max(limit.longest_share for center in centers for limit in center.limits)
    return ", although a sensor was missing" if longest >= _MUCH and not (named and named.cure == "missing") else ""


def _prospect(limit: Limit, error_m: float | None) -> str:
    gains = []
    if error_m and limit.error_gain >= _SLIGHT:
        change = f"from {length(error_m)} to {length(error_m * (1 - limit.error_gain))}"
        gains.append(f"the error should fall by about {limit.error_gain:.0%}, {change}")
    if limit.frames_gain >= _SLIGHT:
        gains.append(f"the {limit.frames_gain:.0%} of the sensors' frames that were lost would be fused")
    if limit.floor_gain >= _SLIGHT:
        gains.append(f"the {limit.floor_gain:.0%} of the floor that went unwatched, on average, would be watched")
    return f"{CHANGES[limit.cure]}, {', and '.join(gains) or 'little would change, since others saw the same'}."


def _remarks(center: FusionReview) -> Iterator[str]:
    for limit in center.limits:
        if limit is not center.limit and (limit.matters or (limit.cure == "missing" and limit.nodes)):
            yield f"{finding(limit)} {_prospect(limit, center.error_m)}"
    if center.cure == "link" and center.fuller_slot_s:
        yield (
            "A frame may use only one slot of a link, and the slots between frames go unused. "
            f"With slot_s: {center.fuller_slot_s:g}, the same links would carry more."
        )
    if center.lacking_activity >= _MUCH:
        yield (
            f"The links had no room for all activity in {center.lacking_activity:.0%} of the frames. "
            "People who keep still may then be missed, and ghosts last longer."
        )
