"""Replays the recording of a site with cells: the merger's bag, and the cells' own bags inside it."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cloud_radar_ros.bags.codec import Codec, type_name
from cloud_radar_ros.bags.merger_events import MergerEvent, as_published, recorded_merger_events
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.merger.role import Merger
from cloud_radar_ros.runtime.replay import recorded_site
from cloud_radar_ros.site.cells import cell_path
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import NO_FRAME, Targets, Zones

_SAME_S = 1e-6
_FRAMES_KEPT = 16  # a frame's zones and its targets arrive in no common order


def cell_bags(bag: Bag, site: Site) -> dict[str, Bag]:
    """Those that are there. A cell on another host has recorded its bag on that host."""
    if bag.version is None:
        cure = "play it into a merger with replay.launch.py, or record with `cloud-radar run --record`"
        raise InputError(f"{bag.path}: another recorder's bag of a site with cells cannot be merged here; {cure}")
    if list(recorded := recorded_site(bag).cells) != list(site.cells):
        found = f"the cells {', '.join(recorded)}" if recorded else "no cells"
        raise InputError(f"{bag.path}: its run had {found}; give a site file with the same")
    folder = bag.path if bag.path.is_dir() else bag.path.parent
    paths = {name: folder / cell_path(name) for name in site.cells}
    return {name: Bag(path) for name, path in paths.items() if any(path.glob("*.mcap*"))}


def remerge(
    bag: Bag, site: Site, fused_again: Mapping[str, Iterable[Targets]] | None = None, *, with_changes: bool = True
) -> Iterator[tuple[MergerEvent, list[Any]]]:
    """Each event with what a merger publishes for it now. Frames that were `fused_again` replace the recorded."""
    names, merger = list(site.cells), Merger(site.layout, site.areas)
    substitutes = {names.index(name): _Substitute(frames) for name, frames in (fused_again or {}).items()}
    for event in recorded_merger_events(bag):
        arguments = event.arguments
        if event.kind == "start":
            change, start_s = arguments or (None, None)
            merger = Merger(
                change.applied(site.layout) if change and with_changes else site.layout, site.areas, start_s
            )
        if event.kind in ("start", "end") or (event.kind == "change" and not with_changes):
            continue
        if event.kind in ("targets", "zones") and arguments[0] in substitutes:
            arguments = arguments[0], substitutes[arguments[0]].of(arguments[1])
        yield event, list(as_published(getattr(merger, f"on_{event.kind}")(*arguments, event.time_s)))


class _Substitute:
    """Finds a cell's new result for each recorded one, by its stamp. Without one, the recorded result stays."""

    def __init__(self, frames: Iterable[Targets]) -> None:
        self._frames, self._codec = iter(frames), Codec()
        self._recent: deque[Targets] = deque(maxlen=_FRAMES_KEPT)

    def of(self, recorded: Targets | Zones) -> Targets | Zones:
        if recorded.frame == NO_FRAME:
            return recorded
        while not (found := self._find(recorded)) and self._is_behind(recorded) and (frame := next(self._frames, None)):
            self._recent.append(frame)
        if found and isinstance(recorded, Targets):  # in the precision in which it would have travelled
            return self._codec.decode(
                type_name(Targets), self._codec.encode(replace(found, latency_s=recorded.latency_s))
            )
        return (found and found.zones) or recorded

    def _find(self, recorded: Targets | Zones) -> Targets | None:
        return next((each for each in self._recent if abs(each.stamp_s - recorded.stamp_s) < _SAME_S), None)

    def _is_behind(self, recorded: Targets | Zones) -> bool:
        """Stamps go back when a clock is set, and frame numbers when a cell restarts, but not both at once."""
        return (
            not self._recent or self._recent[-1].stamp_s < recorded.stamp_s or self._recent[-1].frame < recorded.frame
        )
