"""The radio node: stands in for a modem, and announces the simulated channels' capacities ahead of time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.running import run_node
from cloud_radar_ros.simulation.radio import LEAD_SLOTS
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Cues


class RadioNode(SiteNode):
    role = "radio"

    def build(self, site: Site) -> None:
        if site.radio is None:
            raise InputError(f"{site.path}: the radio node needs the key network.radio; this site's links are fixed")
        self._radio, self._layout = site.radio, site.layout
        self._announce = self.advertise(topics.CAPACITIES)
        self._start_slot: int | None = None
        self._next = 0  # the first slot, since the start, of the next coherence interval to announce
        self._announcements = 0

    def start(self) -> None:
        self.listen(topics.CUES, self._on_cues)

    def account(self) -> tuple[Mapping[str, int], Sequence[str]]:
        return {"announcements": self._announcements}, ()

    def on_alarm(self) -> None:
        if self._start_slot is None:
            self.wake_at(inf)
            return
        coherence = self._radio.coherence_slots
        slot = self._layout.slot_of(self.now_s()) - self._start_slot
        self._next = max(self._next, slot - slot % coherence)  # intervals that are over interest nobody
        while self._next <= slot + LEAD_SLOTS:
            self._announce(replace(self._radio.capacities(self._next), first_slot=self._start_slot + self._next))
            self._announcements += 1
            self._next += coherence
        self.wake_at((self._start_slot + self._next - LEAD_SLOTS) * self._layout.slot_s)

    def _on_cues(self, cues: Cues) -> None:
        if cues.started and (start_slot := self._layout.slot_of(cues.start_s)) != self._start_slot:
            self._start_slot, self._next = start_slot, 0
            self.on_alarm()


def main() -> int:
    return run_node(RadioNode)
