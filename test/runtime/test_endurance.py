"""Nothing that a run keeps grows with time or with ids. `benchmarks/long_run.py` measures a whole hour."""

from collections import Counter, deque
from collections.abc import Mapping
from itertools import islice

import numpy as np

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.summary import Summary

LAPS, LAP_FRAMES = 16, 40
SITE = """
slot_s: 0.1
sensors:
  - &radar {name: west, position: [-3, 0, 1], board: awr1642boost, profile: radar.cfg, source: {type: simulated}}
  - {<<: *radar, name: south, position: [0, -3, 1], yaw_deg: 90}
area: {x: [-2, 2], y: [-2, 2]}
planning: {period_s: 0.2, method: equal}
zones: [{name: middle, polygon: [[-1, -1], [1, -1], [1, 1], [-1, 1]]}]
scene:
  targets:
    - {body: person, path: {type: route, waypoints: [[0.5, -1.5, -1.5], [2.7, 0.5, 0.5]], period_s: 4}}
"""


def sizes(root):
    """The entries of all containers within reach, by the class and attribute that hold them."""
    found, seen, waiting = Counter(), set(), deque([("", root)])
    while waiting:
        name, thing = waiting.popleft()
        if id(thing) in seen:
            continue
        seen.add(id(thing))
        if isinstance(thing, np.ndarray):
            found[name] += len(np.atleast_1d(thing))
        elif isinstance(thing, Mapping | list | tuple | set | frozenset | deque):
            found[name] += len(thing)
            waiting += [(name, each) for each in (thing.values() if isinstance(thing, Mapping) else thing)]
        elif type(thing).__module__.startswith("cloud_radar_ros") and hasattr(thing, "__dict__"):
            waiting += [(f"{type(thing).__name__}.{key}", each) for key, each in vars(thing).items()]
    return found


def test_no_container_grows_while_people_come_and_go(tmp_path):
    profile = (config_folder() / "demo.cfg").read_text()
    (tmp_path / "radar.cfg").write_text(profile.replace("frameCfg 0 1 32 0 50", "frameCfg 0 1 32 0 100"))
    (tmp_path / "site.yaml").write_text(SITE)
    site = load_site(tmp_path / "site.yaml")
    run, summary = OfflineRun(site), Summary(site.layout, site.scene)
    results, laps = run.targets(LAPS * LAP_FRAMES), []
    summary.visitors = set()  # grows by one id for each visit, so it must be found
    for _ in range(LAPS):
        for targets in islice(results, LAP_FRAMES):
            summary.add(targets)
            summary.visitors |= {event.target for event in targets.zones.events}
        laps.append(sizes([run, summary]))

    def grows(name):
        """Once the first half has filled what has a limit, each pair of laps holds more than the one before."""
        least = np.reshape([lap[name] for lap in laps[LAPS // 2 :]], (-1, 2)).min(axis=1)
        return (np.diff(least) > 0).all()

    assert len(summary.visitors) >= LAPS
    assert {"Schedule._plans", "Presence._losses", "Strides.sensor", "Machines._rides"} <= laps[-1].keys()
    assert list(filter(grows, laps[-1])) == ["Summary.visitors"]
