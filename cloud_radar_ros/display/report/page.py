"""The whole page: the verdict first, then the floor, what happened, and last the network's figures."""

from collections.abc import Iterator
from datetime import UTC, datetime
from html import escape

from cloud_radar_ros.display.report import network, timelines
from cloud_radar_ros.display.report.charts import floor_plan
from cloud_radar_ros.display.report.markup import duration, image, items, name, section
from cloud_radar_ros.display.report.style import STYLE
from cloud_radar_ros.display.verdict import CHANGES, finding, judge, length, site_headline
from cloud_radar_ros.tools.review.fusion import FusionReview
from cloud_radar_ros.tools.review.recording import Review

OPENING = '<!doctype html>\n<html lang="en">\n<meta name="generator" content="cloud-radar report">\n'
"""How every report begins, and so how one is recognised."""

_MOST_LANES_BESIDE = 10
_WHOLE_WIDTH_IN, _PART_WIDTH_IN, _PHONE_WIDTH_IN = 12.0, 7.5, 3.6  # of the plan
_UNIX_TIMES_S = 1e9, 1e11  # other clocks count from the start of a simulation


def report_page(review: Review) -> str:
    title = review.bag.path.resolve().name
    return f"""{OPENING}<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,"><title>{escape(title)}: radar report</title><style>{STYLE}</style>
{_header(review, title)}
{_floor_and_timelines(review)}
<div class="row two">{timelines.causes(review)}{timelines.events(review)}</div>
<div class="row three">{network.error(review)}{network.traffic(review)}{network.latency(review)}</div>
<div class="row two">{network.links(review)}{network.windows(review)}</div>
<section><details><summary>The site file as recorded, with every default filled in</summary>
<pre>{escape(review.bag.site_text or "")}</pre></details></section>
</html>
"""


def _header(review: Review, title: str) -> str:
    count = len(review.site.layout.radars)
    about = [name(title), f"{count} {'simulated ' * bool(review.scene)}sensor{'s' * (count > 1)}"]
    if _UNIX_TIMES_S[0] < review.start_s < _UNIX_TIMES_S[1]:
        about.append(f"started {datetime.fromtimestamp(review.start_s, UTC):%Y-%m-%d %H:%M:%S} UTC")
    note = f'<p class="note">{" · ".join(about)}</p>'
    figures = items((_figure(*each) for each in _figures(review)), "figures")
    if review.site.cells:
        cells = {cell: review.centers.get(cell) for cell in review.site.cells}
        body = (
            f"{note}<h1>{escape(site_headline(cells))}</h1>{figures}{''.join(_cell(*each) for each in cells.items())}"
        )
    else:
        body = _verdict(review.centers[None], note, "h1", figures)
    return f'<header class="{"fault" * any(center.limit for center in review.centers.values())}">{body}</header>'


def _cell(cell: str, center: FusionReview | None) -> str:
    note = f'<p class="note">Cell {name(cell)}</p>'
    return f'<div class="cell">{_verdict(center, note, "h3") if center else f"{note}Its bag is not here."}</div>'


def _verdict(center: FusionReview, note_html: str, heading: str, more_html: str = "") -> str:
    verdict = judge(center)
    words = f'{note_html}<{heading}>{verdict.headline}</{heading}><p class="advice">{escape(verdict.advice)}</p>'
    words += items(map(escape, verdict.remarks), "remarks")
    return f'<div class="verdict"><div>{words}{more_html}</div>{_evidence(center)}</div>'


def _evidence(center: FusionReview) -> str:
    limits = {limit.cure: limit for limit in center.limits}
    rows = [_prediction("As it ran", "", center.error_m, 0.0, False)] + [
        _prediction(
            change, finding(limits[cure]), center.error_m, limits[cure].error_gain, limits[cure] is center.limit
        )
        for cure, change in CHANGES.items()
    ]
    heads = '<tr><th>Evidence</th><th colspan="3">Predicted error</th></tr>'
    return f'<table class="evidence">{heads}{"".join(rows)}</table>'


def _prediction(change: str, found: str, as_run_m: float | None, gain: float, is_limit: bool) -> str:
    cells = [f"{change}<small>{escape(found)}</small>", "", "", f"−{gain:.0%}" if gain >= 0.005 else ""]
    if as_run_m:
        cells[1:3] = f'<span class="meter" style="width: {1 - gain:.0%}"></span>', length(as_run_m * (1 - gain))
    return f'<tr class="{"limit" * is_limit}">{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'


def _figures(review: Review) -> Iterator[tuple[str, str, str]]:
    """Each with its title, and a detail."""
    summary = review.summary
    latency, spent_s = summary["latency_ms"], summary["health"]["seconds"]
    yield "Length", duration(summary["duration_s"]), "without start-up"
    rate = f", {summary['rate_hz']:.1f} Hz" if summary["rate_hz"] else ""
    yield "Frames fused", f"{summary['frames_fused']:,}", f"of {summary['frames_expected']:,}{rate}"
    if latency["p50"] is not None:
        yield "Latency", f"{latency['p50']:,.0f} ms", f"median; {latency['p99']:,.0f} ms p99"
    if total_s := sum(spent_s.values()):
        unwell = [f"{state} {spent_s[state] / total_s:.0%}" for state in ("degraded", "failing") if spent_s[state]]
        yield "Healthy", f"{spent_s['ok'] / total_s:.0%}", ", ".join(unwell) or "of the time"
    if review.scene and summary.get("position_rmse_m") is not None:
        yield "Error against the truth", length(summary["position_rmse_m"]), "RMS, on the floor plan"
    if review.scene and summary.get("held") is not None:
        yield "True targets held", f"{summary['held']:.1%}", f"{summary['false_per_frame']:.2f} false per frame"


def _figure(title: str, value: str, detail: str) -> str:
    return f"<small>{title}</small><b>{value}</b><small>{detail}</small>"


def _floor_and_timelines(review: Review) -> str:
    """Short lists stand beside the plan, and long ones below it."""
    lists = {timelines.zones(review): len(review.zones), timelines.sensors(review): len(review.room.sensors)}
    beside, below, lanes = "", "", 0
    for html, count in lists.items():
        if lanes + count <= _MOST_LANES_BESIDE:
            beside, lanes = beside + html, lanes + count
        else:
            below += f'<div class="wide">{html}</div>'
    if not beside:
        return _floor(review, _WHOLE_WIDTH_IN) + below
    return f'<div class="row floor">{_floor(review, _PART_WIDTH_IN)}<div class="stack">{beside}</div></div>{below}'


def _floor(review: Review, width_in: float) -> str:
    note = "Each line is a target's way, up to its dot." if review.trails.kept else "Nobody was tracked."
    if review.trails.share < 1:
        note += f" A random {100 * review.trails.share:.2g}% of them are drawn."
    if review.room.learned.corrections:
        note += " Radars stand where self-calibration has put them."
    picture = image("The floor plan", floor_plan(review, width_in), floor_plan(review, _PHONE_WIDTH_IN))
    return section("Where people went", note, picture, "plan")
