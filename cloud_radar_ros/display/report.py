"""A recording as one HTML page, which runs no script and loads nothing."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from itertools import starmap

from cloud_radar_ros.display.report_charts import floor_plan, over_time
from cloud_radar_ros.display.verdict import PENALTY, SHARE, judge
from cloud_radar_ros.tools.review import Review

OPENING = '<!doctype html>\n<html lang="en">\n<meta name="generator" content="cloud-radar report">\n'
"""How every report begins, and so how one is recognised."""

_MOST_SERVERS, _LONGEST_NAME = 6, 16  # in a legend
_OFF_SCALE = 20
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2329; background: #f3f5f7; max-width: 72rem;
  margin: auto; padding: 1.25rem; overflow-wrap: anywhere }
header, section { background: #fff; border: 1px solid #d9dee3; border-radius: 8px; padding: 1rem 1.25rem; min-width: 0 }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(27rem, 100%), 1fr)); gap: 1rem;
  margin: 1rem 0 }
h1 { font-size: 2rem; line-height: 1.2; margin: .25rem 0 } h2 { font-size: 1.1rem; margin: 0 }
p { margin: .25rem 0 .75rem } .note, th { color: #525d68; font-size: .875rem }
img { width: 100%; max-width: 38rem; display: block; margin: auto }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .3rem 0 .3rem 1rem; border-bottom: 1px solid #e6eaee }
td + td, th { white-space: nowrap } tr > :first-child { text-align: left; padding-left: 0 }
pre { font-size: .8rem; white-space: pre-wrap } summary { cursor: pointer; padding: .5rem 0 }
"""


def report_page(review: Review) -> str:
    name = escape(review.bag.path.resolve().name)
    of_links = () if review.site.cells else (_backhaul, _links, _plans)
    panels = [panel(review) for panel in (_tracks, _error, *of_links, _latency, _drops, _warnings)]
    return f"""{OPENING}<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,"><title>{name}: radar report</title><style>{_STYLE}</style>
<header><p class="note">{name} · {review.duration_s:,.1f} s · {review.totals["frames_fused"]:,} frames ·
{len(review.layout.radars)} {"simulated " if review.scene else ""}sensors · Was the link or the radar the limit?</p>
{_verdicts(review) if review.site.cells else _verdict(review)}</header>
<main>{"".join(panels)}</main>{"".join(starmap(_cell, review.cells.items()))}
<section><h2>Site</h2><details><summary>The site file as recorded, with every default filled in</summary>
<pre>{escape(review.bag.site_text or "")}</pre></details></section>
</html>
"""


def _verdicts(review: Review) -> str:
    rows = [(name, "Its own bag tells nothing.") for name in review.site.cells]
    for index, name in enumerate(review.site.cells):
        if cell := review.cells.get(name):
            rows[index] = (
                name,
                judge(cell.series["penalty"].mean, cell.series["unserved"].mean, cell.lost_share).headline,
            )
    return f"<h1>Each cell has its own answer.</h1>{_table(('Cell', 'Answer'), rows)}"


def _cell(name: str, review: Review) -> str:
    panels = "".join(panel(review) for panel in (_backhaul, _links, _plans, _drops))
    return f'\n<header><p class="note">Cell {escape(name)}</p>{_verdict(review)}</header><main>{panels}</main>'


def _verdict(review: Review) -> str:
    penalty, unserved = review.series["penalty"].mean, review.series["unserved"].mean
    dropped = review.lost_share
    verdict = judge(penalty, unserved, dropped)
    evidence = [
        ("Bound on the error, as a multiple of that with unlimited links", penalty, PENALTY, "{:.2f}"),
        ("Targets in view for which the plan had no window", unserved, SHARE, "{:.1%}"),
        ("Windows dropped, or lost on the way", dropped, SHARE, "{:.1%}"),
    ]
    rows = [
        (what, _figure(value, form), form.format(most), "unknown" if value is None else "yes" if value > most else "no")
        for what, value, most, form in evidence
    ]
    table = _table(("Evidence", "Found", "Threshold", "A limit?"), rows)
    return f"<h1>{verdict.headline}</h1><p>{verdict.advice}</p>{table}"


def _tracks(review: Review) -> str:
    note = "Confirmed targets from above; sensors where the site file puts them."
    if review.scene:
        held, false = _figure(review.totals["held"], "{:.1%}"), review.totals["false_per_frame"]
        note += f" True targets held: {held}. False ones per frame: {false:.2f}."
    return _chart("Tracks", note, floor_plan(review))


def _error(review: Review) -> str:
    labels = {"error": "against the truth", "stated": "as the tracker states it"}
    labels |= {"bound": "bound of the plan", "ample": "bound with unlimited links"}
    curves = [(label, review.series[key]) for key, label in labels.items()]
    error_m = review.totals.get("position_rmse_m")
    note = "No error against a truth is known." if error_m is None else f"{1000 * error_m:.1f} mm against the truth."
    note += " Bounds are the planner's, for one frame; a track that averages many frames can beat them."
    chart = over_time(curves, "RMS (mm)", review.duration_s, scale=1000, root=True, height=3.9)
    return _chart("Position error", note, chart)


def _backhaul(review: Review) -> str:
    servers, sent, budget = review.layout.servers, review.series["sent"], review.series["budget"]
    curves = [("all links", sent)]
    if (budget.mean or 0) > _OFF_SCALE * (sent.mean or 0):
        note = f"The budget is over {_OFF_SCALE} times the use, and so off the chart."
    else:
        note = "Spare windows fill spare room, so a full link need not be a limit."
        curves.append(("budget", budget))
    if 1 < len(servers) <= _MOST_SERVERS:
        curves += [(f"via {_shortened(name)}", series) for name, series in zip(servers, review.backhaul, strict=True)]
    return _chart("Backhaul use", note, over_time(curves, "kbit/s", review.duration_s, scale=1e-3, height=3.4))


def _shortened(name: str) -> str:
    """Long names tend to differ at their ends."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _links(review: Review) -> str:
    layout = review.layout
    fused_ms = 1000 * layout.slot_s * review.totals["frames_fused"]
    rows = []
    for sensor, server in sorted(review.budget_bits, key=lambda link: link[0] is None):  # the backhaul last
        sent, budget, hub = review.sent_bits[sensor, server], review.budget_bits[sensor, server], layout.servers[server]
        link = f"{hub} → fusion center" if sensor is None else f"{layout.radars[sensor].name} → {hub}"
        if budget:
            rows.append((link, f"{sent / fused_ms:,.0f}", f"{budget / fused_ms:,.0f}", f"{sent / budget:.0%}"))
    table = _table(("Link", "Used", "Budget", "Share"), rows)
    return _panel("Each link", "Mean kbit/s over fused slots, of what reached the fusion center.", table)


def _plans(review: Review) -> str:
    plans = review.totals["plans"]
    note = f"{plans['made']:,} made, {plans['failed']:,} failed. A view is one sensor's window of one target."
    curves = [("selected", review.series["selected"]), ("on offer", review.series["offered"])]
    return _chart("Plans", note, over_time(curves, "views", review.duration_s))


def _latency(review: Review) -> str:
    latency = review.totals["latency_ms"]
    note = f"From last sample to targets: median {latency['p50']:,.0f} ms, 99th percentile {latency['p99']:,.0f} ms."
    return _chart("Latency", note, over_time([("mean", review.series["latency"])], "ms", review.duration_s, scale=1000))


def _drops(review: Review) -> str:
    windows = review.totals["windows"]
    counts = {"Sent": windows["sent"], "Fused": windows["fused"], "Not sent, for want of room": windows["shed"]}
    causes = {f"Dropped: {cause.replace('_', ' ')}": n for cause, n in windows["dropped_by_cause"].items() if n}
    rows = [(what, f"{count:,}") for what, count in (counts | (causes or {"Dropped": 0})).items()]
    note = "As each node last reported them, so the counts need not add up."
    return _panel("Drops", note, _table(("Windows", "Count"), rows))


def _warnings(review: Review) -> str:
    warnings = "".join(f"<li>{escape(warning)}</li>" for warning in review.warnings)
    return _panel("Warnings", "Each once, in order." if warnings else "No node warned.", f"<ul>{warnings}</ul>")


def _figure(value: float | None, form: str) -> str:
    return "none" if value is None else form.format(value)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return "<table><tr>" + "".join(f"<th>{head}</th>" for head in heads) + f"</tr>{body}</table>"


def _chart(title: str, note: str, svg: bytes) -> str:
    return _panel(title, note, f'<img alt="Chart: {title}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">')


def _panel(title: str, note: str, content: str) -> str:
    return f'<section><h2>{title}</h2><p class="note">{escape(note)}</p>{content}</section>\n'
