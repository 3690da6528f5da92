"""A site's coverage as text."""

from collections.abc import Iterator, Sequence
from math import floor

from rich.cells import cell_len

from cloud_radar_ros.tools.coverage.overview import Figures

MOST_BLIND_SPOTS = 8
_CAUSES = {
    "out_of_view": "beyond every range or field of view",
    "faint": "in view, but the echo is too faint",
    "hidden": "behind walls or racks",
}


def coverage_lines(figures: Figures) -> Iterator[str]:
    (west, east), (south, north) = figures["area"].values()
    yield f"Floor: {figures['floor_m2']:,.0f} m² within x {west:g} to {east:g} m, y {south:g} to {north:g} m"
    yield f"  {seen_line(figures)}"
    yield f"  {_error_line(figures)}"
    yield from _blind_spots(figures["blind_spots"])
    if zones := figures["zones"]:
        rows = [
            (name, *map(percent, (zone["seen_by_one"], zone["seen_by_two"])), _centimetres(zone["error_m"]["p50"]))
            + (() if zone["can_be_clear"] else ("never clear",))
            for name, zone in zones.items()
        ]
        yield from _table(("Zones", "by one", "by two", "error"), rows)
    if sensors := figures["sensors"]:
        rows = [(name, *map(percent, shares.values())) for name, shares in sensors.items()]
        yield from _table(("Radars", "sees", "alone", "one of two"), rows)
    yield from ("", f"Links, for {people_text(figures)}")
    yield from (f"  {link_line(link)}" for link in figures["links"])
    if figures["notes"]:
        yield from ("", "Notes", *(f"  {note}" for note in figures["notes"]))


def seen_line(figures: Figures) -> str:
    one, two = percent(figures["seen_by_one"]), percent(figures["seen_by_two"])
    return f"{one} is seen by at least one radar, and {two} by at least two"


def _error_line(figures: Figures) -> str:
    if figures["error_m"]["p50"] is None:
        return "nobody is seen, so there is no position error"
    median, high = map(_centimetres, figures["error_m"].values())
    return f"a walker's position error (RMS) is at most {median} on half of what is seen, and {high} on 90%"


def people_text(figures: Figures) -> str:
    return "1 person" if figures["people"] == 1 else f"{figures['people']} people"


def percent(share: float) -> str:
    """Only all is 100%, and only nothing is 0%."""
    return "<1%" if 0 < share < 0.005 else f"{min(round(100 * share), 99 + floor(share))}%"


def _blind_spots(spots: Sequence[Figures]) -> Iterator[str]:
    yield from ("", "Blind spots" if spots else "No blind spot has room for a person")
    for number, spot in enumerate(spots[:MOST_BLIND_SPOTS], start=1):
        place, spans = "({:.1f}, {:.1f})".format(*spot["position"]), "x {:.1f} to {:.1f}, y {:.1f} to {:.1f}"
        spans = spans.format(*spot["x"], *spot["y"])
        yield f"  {number}. {spot['size_m2']:,.1f} m² round {place}, within {spans}: {_CAUSES[spot['cause']]}"
    if rest := spots[MOST_BLIND_SPOTS:]:
        yield f"  and {len(rest)} more, of {sum(spot['size_m2'] for spot in rest):,.1f} m² in all, which --json lists"


def link_line(link: Figures) -> str:
    text = f"{link['cell']}: each" if link["cell"] else "each"
    text += f" hop needs {link['needed_bps'] / 1000:,.0f} kbit/s"
    stated = {key: link[key] for key in ("fronthaul_bps", "backhaul_bps") if link[key]}
    if short := [key for key, rate_bps in stated.items() if rate_bps < link["needed_bps"]]:
        return f"{text}, but has only {min(stated.values()) / 1000:,.0f}; raise {' and '.join(short)}"
    return f"{text}, and has {min(stated.values()) / 1000:,.0f}" if stated else text


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Names on the left, figures under their heads, and a remark after them."""
    table = [heads, *((f"  {name}", *rest) for name, *rest in rows)]
    width = max(cell_len(name) for name, *_ in table)
    yield ""
    for name, *rest in table:
        yield name + " " * (width - cell_len(name)) + "".join(f"  {cell:>10}" for cell in rest)


def _centimetres(error_m: float | None) -> str:
    return "-" if error_m is None else f"{100 * error_m:.0f} cm"
