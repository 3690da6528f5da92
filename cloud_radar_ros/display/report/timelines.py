"""What happened when: to zones, to sensors, and to the site's health."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.display.floor_plot import zone_letter
from cloud_radar_ros.display.report.markup import duration, items, moment, name, section, time_unit
from cloud_radar_ros.runtime.health.history import SILENT_S
from cloud_radar_ros.tools.review.recording import Review
from cloud_radar_ros.tools.review.series import Span
from cloud_radar_ros.tools.review.zone_times import STATES, ZoneTime

_WIDTH = 1000  # of a lane, in its own units
_THINNEST = 3  # so that a short absence shows in a long run
_LATE = 0.9  # of a lane
_MOST_SPANS, _MOST_EVENTS = 3, 10  # that are spelt out


def zones(review: Review) -> str:
    letters = {zone.name: zone_letter(index) for index, zone in enumerate(review.room.zones)}
    lanes = [
        _lane(letters.get(title, "+"), title, _zone_words(zone, review.span), _zone_shapes(zone))
        for title, zone in review.zones.items()
    ]
    key = _key({state: state for state in STATES})
    return section("Time in each zone", "", key + items(lanes, "lanes") + _ticks(review.span), "zones") if lanes else ""


def sensors(review: Review) -> str:
    health, span, lanes = review.summary["health"], review.span, []
    for number, radar in enumerate(review.site.layout.radars, start=1):
        spans = _absences(radar.name, health, span)
        restarts_s = [each["time_s"] for each in health["events"] if each["text"] == f"{radar.name} restarted"]
        shapes = _box(span, *span, "clear") + "".join(_box(span, *each, "bad") for each in spans)
        shapes += "".join(_box(span, time_s, time_s, "ink") for time_s in restarts_s)
        words = _absence_words(spans, health["missing"].get(radar.name), span)
        words = "; ".join(filter(None, [words, _restart_words(health["restarts"].get(radar.name, 0), restarts_s)]))
        if not any(radar.name in center.sensors for center in review.centers.values()):
            words, shapes = "its cell's bag is not here", _box(span, *span, "unknown")
        lanes.append(_lane(str(number), radar.name, words, shapes, is_wrong=bool(words)))
    note = "" if health["missing"] else "No sensor was missing."
    key = _key({"clear": "fused", "bad": "missing", "ink": "restart"})
    return section("When each sensor was there", note, key + items(lanes, "lanes") + _ticks(span), "sensors")


def causes(review: Review) -> str:
    lines = [
        _entry(duration(cause["seconds"]), cause["severity"], cause["text"], _sentence(cause["cure"]))
        for cause in review.summary["health"]["causes"]
    ]
    lines += [_entry("bag", "warning", warning) for warning in review.warnings]
    note = "Each cause once, with how long it lasted and its cure." if lines else "Nothing was wrong."
    return section("What was wrong", note, items(lines, "log"), "causes")


def events(review: Review) -> str:
    lines = [_entry(moment(e["time_s"]), e["severity"], e["text"]) for e in review.summary["health"]["events"]]
    html = items(lines[:_MOST_EVENTS], "log")
    if later := lines[_MOST_EVENTS:]:
        html += f"<details><summary>{len(later)} more</summary>{items(later, 'log')}</details>"
    return section("Events", "Times count from the start of the run.", html, "events")


def _zone_words(zone: ZoneTime, span: Span) -> str:
    seconds = {state: zone.seconds(state) for state in STATES}
    words = ", ".join(f"{state} {duration(seconds[state])}" for state in STATES)
    visits = f" in {zone.visits:,} visit{'s' * (zone.visits > 1)}" if zone.visits else ""
    return words.replace(",", f" ({seconds['occupied'] / span.duration_s:.0%}){visits},", 1)


def _absences(sensor: str, health: Mapping[str, Any], span: Span) -> list[tuple[float, float]]:
    """One that was not over at the last review lasts to the end."""
    spans = [(since_s, until_s) for since_s, until_s in health["missing"].get(sensor, {}).get("spans", ())]
    if spans and spans[-1][1] > span.end_s - SILENT_S:
        news = (each for each in health["events"] if each["severity"] == "ok" and sensor in each["subjects"])
        if not any(each["time_s"] > spans[-1][1] - SILENT_S for each in news):
            spans[-1] = spans[-1][0], span.end_s
    return spans


def _absence_words(spans: list[tuple[float, float]], missing: Mapping[str, Any] | None, span: Span) -> str:
    when = [f"from {moment(since)} to {moment(until) if until < span.end_s else 'the end'}" for since, until in spans]
    in_all = f", {duration(missing['seconds'])} in all" if missing and spans[1:] else ""
    return f"missing {_first_few(when)}{in_all}" if when else ""


def _restart_words(restarts: int, times_s: list[float]) -> str:
    when = f" at {_first_few([moment(time_s) for time_s in times_s])}" if times_s else ""
    return f"restarted{f' {restarts} times' * (restarts > 1)}{when}" if restarts else ""


def _first_few(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_SPANS]) + (f" and {len(texts) - _MOST_SPANS} more" if texts[_MOST_SPANS:] else "")


def _lane(badge: str, title: str, words: str, shapes: str, is_wrong: bool = False) -> str:
    who = f'<span class="who"><span class="badge">{badge}</span>{name(title)}</span>'
    head = f'<div class="lane-head">{who}<small class="{"wrong" * is_wrong}">{escape(words)}</small></div>'
    return f'{head}<svg viewBox="0 0 {_WIDTH} 1" preserveAspectRatio="none" aria-hidden="true">{shapes}</svg>'


def _zone_shapes(zone: ZoneTime) -> str:
    """Where one step of the lane holds several states, they share its height."""
    occupied, unknown = zone.shares("occupied"), zone.shares("unknown")
    layers = {"clear": np.ones(1), "unknown": occupied + unknown, "occupied": occupied}
    return "".join(f'<path style="fill: var(--{state})" d="{_steps(heights)}"/>' for state, heights in layers.items())


def _steps(heights: Floats) -> str:
    tops = np.round(1 - heights, 2)
    changes = np.flatnonzero(np.diff(tops, prepend=1))
    return "M0 1" + "".join(f"H{_WIDTH * n / len(tops):g}V{tops[n]:g}" for n in changes) + f"H{_WIDTH}V1Z"


def _box(span: Span, since_s: float, until_s: float, colour: str) -> str:
    left, right = np.interp([since_s, until_s], span, [0, _WIDTH])
    width = max(right - left, _THINNEST)
    return f'<rect style="fill: var(--{colour})" x="{min(left, _WIDTH - width):.1f}" width="{width:.1f}" height="1"/>'


def _ticks(span: Span) -> str:
    """The label of a late one stands before it, so that it stays in the lane."""
    symbol, unit_s = time_unit(span.duration_s)
    ticks: list[str] = []
    for value in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(span.begin_s / unit_s, span.end_s / unit_s):
        if 0 <= (at := (value * unit_s - span.begin_s) / span.duration_s) <= 1:
            place = f'style="left: {at:.1%}"' if at < _LATE else f'class="late" style="right: {1 - at:.1%}"'
            ticks.append(f"<span {place}>{value:g}{f' {symbol}' * (not ticks)}</span>")
    return f'<div class="ticks">{"".join(ticks)}</div>'


def _key(words: Mapping[str, str]) -> str:
    """By colour."""
    return items((f'<i style="background: var(--{colour})"></i>{text}' for colour, text in words.items()), "key")


def _entry(when: str, severity: str, text: str, more: str = "") -> str:
    return f'<time>{when}</time><p class="{escape(severity)}">{escape(text)}<small>{escape(more)}</small></p>'


def _sentence(words: str) -> str:
    return f"Cure: {words}." if words else ""
