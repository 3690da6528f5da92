"""A live page on a run without nodes: the test says what they would publish, on a clock of its own."""

import time
from collections import Counter, defaultdict
from dataclasses import replace

from cloud_radar_ros import Targets
from cloud_radar_ros.display.live_page import LivePage
from cloud_radar_ros.network.center.role import FRAMES_FROM
from cloud_radar_ros.runtime.health.history import NodeStatus
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.cells import in_cell

START_S = 1_800_000_000.0
WINDOWS, BITS, STATED_BPS = 10, 4000, 1_000_000  # the first two of each sensor's frame
_STATUS_S = 0.5
_PATIENCE_S = 30


class WatchedRun:
    """All is well until an attribute says otherwise.

    Attributes:
        frame: what each fused frame holds.
        stopped: the names of nodes that say nothing.
        warnings: by a node's name.
        dropped: windows of each frame that are dropped, by cause.
    """

    def __init__(self, site, page, port=0, copies=None):
        self.site, self.page, self.run = site, page, LiveRun(site, site_processes(site))
        self.live_page = LivePage(self.run, "127.0.0.1", port, copies)
        self.frame, self.stopped, self.warnings, self.dropped = Targets(0, 0, 0, 0, 0), set(), {}, Counter()
        self.now_s, self._frames, self._said_s, self._counts = START_S, 0, 0.0, defaultdict(Counter)
        self._is_open = True
        self.run.on_start(START_S)

    def play(self, seconds):
        period_s = min(self.site.layout.intervals_s)
        for _ in range(round(seconds / period_s)):
            self._frames += 1
            self.now_s = START_S + self._frames * period_s
            if self._count_frame():
                times = {"stamp_s": self.now_s - 0.03, "time_s": self.now_s - 0.03 - START_S, "latency_s": 0.03}
                self.run.on_targets(replace(self.frame, frame=self._frames, **times))
            if self.now_s - self._said_s > _STATUS_S - period_s / 2:
                self._said_s = self.now_s
                for role, name in (node for node in self.run.nodes if node[1] not in self.stopped):
                    counts, warnings = dict(self._counts[role, name]), self.warnings.get(name, ())
                    self.run.on_status(NodeStatus(role, name, self.now_s, False, counts, warnings))
            self.run.review(self.now_s)

    def until(self, condition, what=""):
        """Sends the present state again and again, since the run's clock stands still."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while True:
            if self._is_open:
                self.live_page._shown_s = self.live_page._reread_s = 0.0
                self.live_page.refresh(self.now_s)
            time.sleep(0.1)
            if result := condition():
                return result
            assert time.monotonic() < deadline_s, f"still not so after {_PATIENCE_S} s: {what}"

    def open(self):
        self.page.goto(self.live_page.url)
        self.see("#floor .ground")
        return self.page

    def see(self, selector, text=None, count=None):
        """Waits for such elements, and returns their texts."""
        found = self.page.locator(selector, has_text=text)
        self.until(lambda: found.count() > 0 if count is None else found.count() == count, f"{selector} {text or ''}")
        return found.all_text_contents()

    def finish(self, has_failed=False):
        self.run.health.finish(self.now_s)
        self.live_page.finish(self.now_s, has_failed=has_failed)
        self.close()

    def close(self):
        if self._is_open:
            self._is_open = False
            self.live_page.close()

    def _count_frame(self):
        """Returns whether any sensor had one."""
        any_fused = False
        for cell, part in self.site.parts.items():
            center = self._counts["fusion_center", in_cell(cell, "fusion_center")]
            center["fronthaul_stated_bps"] = center["backhaul_stated_bps"] = STATED_BPS
            names = [radar.name for radar in part.layout.radars if radar.name not in self.stopped]
            for name in names:
                self._counts["sensor", name].update(frames=1, windows_sent=WINDOWS, bits_sent=BITS)
                self._counts["edge_server", in_cell(cell, part.layout.servers[0])].update(backhaul_bits=BITS)
                center.update(
                    {FRAMES_FROM + name: 1, "windows_fused": WINDOWS - self.dropped.total()}, backhaul_bits=BITS
                )
                center.update({f"dropped_{cause}": count for cause, count in self.dropped.items()})
            center["frames_fused"] += bool(names)
            any_fused |= bool(names)
        self._counts["merger", "merger"]["frames_fused"] += any_fused
        return any_fused
