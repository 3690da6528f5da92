"""The network's figures. Every total is the summary's."""

import numpy as np

from cloud_radar_ros.display.report.charts import over_time
from cloud_radar_ros.display.report.markup import image, section, table
from cloud_radar_ros.tools.review.recording import Review

_DROPS = {
    "late": "too late",
    "stale": "before the start",
    "overload": "for want of CPU",
    "incomplete": "a part was missing",
}


def error(review: Review) -> str:
    series = {"true": review.series["error"]} if review.scene else {}
    note = "RMS over the confirmed targets."
    if center := review.centers.get(None):
        series |= {"predicted": center.squares, "on ample links": center.ample_squares}
    else:
        series["as the tracker states it"] = review.series["stated"]
    curves = {label: (each.times_s, 1000 * np.sqrt(each.means)) for label, each in series.items()}
    return _chart("Position error", note, over_time(curves, "mm", review.span))


def traffic(review: Review) -> str:
    bits = review.series["bits"]
    chart = over_time({"fused": (bits.times_s, bits.per_second / 1000)}, "kbit/s", review.span)
    return _chart("Traffic", "Of all that was fused, with its headers.", chart)


def latency(review: Review) -> str:
    series = review.series["latency"]
    chart = over_time({"mean": (series.times_s, 1000 * series.means)}, "ms", review.span)
    return _chart("Latency", "From a frame's last sample to its targets.", chart)


def links(review: Review) -> str:
    summary, html = review.summary, ""
    for role, hop in ("sensor", "fronthaul"), ("edge_server", "backhaul"):
        rows = [(name, f"{bps / 1000:,.0f}") for name, bps in summary["sent_bps"][role].items()]
        use = summary.get(f"{hop}_use")
        is_stated = any(getattr(part.settings.network, f"{hop}_bps") for part in review.site.parts.values())
        share = "" if use is None or not (use >= 0.005 or is_stated) else f": {use:.0%} of its stated rate used"
        html += table((f"{hop.capitalize()}{share}", "kbit/s"), rows)
    note = "Means by sensor and edge server. Spare windows fill spare room, so a full link need not be a limit."
    return section("Links", note, html, "links")


def windows(review: Review) -> str:
    summary = review.summary
    counts, plans = summary["windows"], summary["plans"]
    rows = {"Sent": counts["sent"], "Fused": counts["fused"]}
    causes = {cause: count for cause, count in counts["dropped_by_cause"].items() if count}
    rows["Dropped"] = counts["dropped"]
    rows |= {f"– {_DROPS.get(cause, cause.replace('_', ' '))}": count for cause, count in causes.items()}
    rows["Lost, or still in transit at the end"] = counts.get("in_transit")
    rows["Planned, but not sent for want of room"] = counts["shed"]
    html = table(("Windows", "Count"), [(what, "unknown" if n is None else f"{n:,}") for what, n in rows.items()])
    share = plans["views_left_out"]
    left_out = [] if share is None else [("Views left without a window", f"{share:.0%}")]
    html += table(("Plans", ""), [("Made", f"{plans['made']:,}"), ("Failed", f"{plans['failed']:,}"), *left_out])
    note = (
        "A window is the part of a radar's spectrum that holds one target. A view is one radar's sight of one target."
    )
    if not summary["counts_are_final"]:
        note += " This bag lacks its run's summary, so counts are those of each node's last status."
    return section("Windows and plans", note, html, "windows")


def _chart(title: str, note: str, svg: bytes) -> str:
    return section(title, note, image(f"Chart: {title}", svg), "chart")
