"""One suite for emulated and real boards: CLOUD_RADAR_HARDWARE=my-site.yaml pytest test/hardware

Tests wait for frames rather than for times, so that a busy machine only makes them slower.
"""

import os
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

import pytest

from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.tools.emulation import board_names
from emulated import emulator, write_site

PATIENCE_S = 60


@dataclass
class Bench:
    site: Site
    epoch_s: float | None  # of the scene; real boards have none

    @property
    def boards(self):
        names = board_names(self.site)
        return [index for index, radar in enumerate(self.site.layout.radars) if radar.name in names]

    @contextmanager
    def started(self):
        """The driver's source for each board, by its place in the site."""
        with ExitStack() as stack:
            sources = {index: stack.enter_context(closing(self.site.open_source(index))) for index in self.boards}
            for source in sources.values():
                source.start(lambda: None)
            yield sources

    @staticmethod
    def collect(sources, count, after_s=0.0):
        """At least so many frames from each source, taken after that time."""
        frames, deadline = {index: [] for index in sources}, time.monotonic() + PATIENCE_S
        while min(map(len, frames.values())) < count:
            assert time.monotonic() < deadline, [(each.warnings, dict(each.counters)) for each in sources.values()]
            time.sleep(0.01)
            for index, source in sources.items():
                frames[index] += [frame for frame in source.take() if frame.time_s > after_s]
        return frames


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    if path := os.environ.get("CLOUD_RADAR_HARDWARE"):
        real = Bench(load_site(path), None)
        assert real.boards, f"{path} has no sensor whose source is of type dca1000 or uart"
        yield real
        return
    path = write_site(tmp_path_factory.mktemp("bench"))
    with emulator(path, "--garbage") as epoch_s:
        yield Bench(load_site(path), epoch_s)


@pytest.fixture
def faulty_bench(tmp_path):
    """Starts an emulator with these options, whatever the suite's bench is."""
    with ExitStack() as stack:

        def start(*options, sensors=("south", "west")):
            path = write_site(tmp_path, sensors)
            return Bench(load_site(path), stack.enter_context(emulator(path, *options)))

        yield start
