"""A site's coverage in figures, as `coverage --json` prints them. Shares are of the floor on which people can stand."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.blind_spots import BlindSpot
from cloud_radar_ros.tools.coverage.floor import Coverage
from cloud_radar_ros.tools.coverage.links import needed_bps
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.settings import Area

Figures = dict[str, Any]
_MOST_NAMES = 3


def overview(coverage: Coverage, people: int) -> Figures:
    """The links are for so many `people` in each cell."""
    site, tally = coverage.site, coverage.tally
    return {
        **_cover(tally.radars, tally.error_m),
        "area": _spans(coverage.grid.area),
        "floor_m2": round(len(tally.radars) * coverage.grid.tile_m2, 2),
        "blind_spots": [_blind_spot(spot) for spot in coverage.blind_spots()],
        "zones": {
            zone.name: _cover(zone.radars, zone.error_m) | {"can_be_clear": zone.can_be_clear}
            for zone in coverage.zones()
        },
        "sensors": {site.layout.radars[index].name: _added(tally.radars, rows) for index, rows in tally.seen.items()},
        "people": people,
        "links": [_link(coverage, part, people) for part in site.parts.values()],
        "notes": list(_notes(coverage)),
    }


def _cover(radars: Integers, error_m: Floats) -> Figures:
    errors_m = error_m[radars > 0]
    median_m, high_m = np.quantile(errors_m, [0.5, 0.9]).round(3).tolist() if len(errors_m) else (None, None)
    return {
        "seen_by_one": _share(np.count_nonzero(radars >= 1), len(radars)),
        "seen_by_two": _share(np.count_nonzero(radars >= 2), len(radars)),
        "error_m": {"p50": median_m, "p90": high_m},
    }


def _added(radars: Integers, rows: Integers) -> Figures:
    """By a radar that sees these `rows`. Without it, `seen_by_one` falls by `alone`, and `seen_by_two` by `second`."""
    alone, second = (_share(np.count_nonzero(radars[rows] == count), len(radars)) for count in (1, 2))
    return {"sees": _share(len(rows), len(radars)), "alone": alone, "second": second}


def _blind_spot(spot: BlindSpot) -> Figures:
    place = [round(each, 2) for each in spot.place]
    return {
        "position": place,
        "size_m2": round(spot.size_m2, 2),
        **_spans(spot.bounds),
        "cause": spot.cause.name.lower(),
    }


def _link(coverage: Coverage, part: Site, people: int) -> Figures:
    """The people are spread over the floor that the part's radars see. A robot may drive up to all of them."""
    seen, network = coverage.tally.seen, part.settings.network
    views = [seen[index] for index in part.places if index in seen]
    watched = max(len(np.unique(np.concatenate(views))), 1) if views else 1
    in_view = [people * len(seen[index]) / watched if index in seen else people for index in part.places]
    return {
        "cell": part.cell,
        "needed_bps": needed_bps(part.layout, in_view, people, poses=len(views) < len(part.places)),
        "fronthaul_bps": network.fronthaul_bps,
        "backhaul_bps": network.backhaul_bps,
    }


def _notes(coverage: Coverage) -> Iterator[str]:
    """What the map alone would not tell."""
    site, tally = coverage.site, coverage.tally
    radars = site.layout.radars
    if not (site.layout.area or site.cells):
        yield "the site has no `area`, so shares are of a rectangle round its room and all that its radars see"
    if carried := [radar.name for index, radar in enumerate(radars) if index not in tally.seen]:
        yield f"sensors on robots are left out of the map, since they may be anywhere: {_some(carried)}"
    if unknown := [radars[index].name for index in tally.seen if not (site.profiles[index] and site.boards[index])]:
        yield f"without a board and a profile, a sensor is taken to see as far as its `max_range_m`: {_some(unknown)}"
    if confused := [radars[index].name for index, rows in tally.seen.items() if tally.mirror_m[rows].any()]:
        yield (
            "one row of antennas that looks down cannot tell its two sides apart; use a board with elevation, or let "
            f"a second radar see the same floor: {_some(confused)}"
        )
    if slow := [radar.name for radar in radars if radar.waveform.max_speed_mps < priors.WALKING_SPEED_MPS]:
        yield f"a walker's speed aliases, which the map does not count; use shorter chirps: {_some(slow)}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _spans(area: Area) -> Figures:
    return {"x": [round(each, 2) for each in area.x], "y": [round(each, 2) for each in area.y]}


def _share(count: int | np.intp, whole: int) -> float:
    return round(int(count) / max(whole, 1), 4)
