"""The largest site, by the work that it takes. `benchmarks/scale.py` measures its time and memory."""

import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.allocation import shares
from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.network.planning.links import LinkWatch
from cloud_radar_ros.resources import config_folder

SENSORS, SERVERS, BLOCKS = 500, 64, 2000
SITE = """
sensors:
  - &radar {{name: s0, position: [-4, 0, 0], board: awr1642boost, profile: {profile}, source: {{type: simulated}}}}
  - {{<<: *radar, name: s1, position: [0, -4, 0], yaw_deg: 90}}
{others}
network: {{edge_servers: [{servers}]}}
scene: {{targets: [{{path: {{type: line, position: [0, 0, 0], velocity: [1, 1, 0]}}}}]}}
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    others = "\n".join(f"  - {{<<: *radar, name: s{n}, position: [{20 * n}, 0, 0]}}" for n in range(2, SENSORS))
    servers = ", ".join(f"e{n}" for n in range(SERVERS))
    path = tmp_path_factory.mktemp("large") / "site.yaml"
    path.write_text(SITE.format(profile=config_folder() / "demo.cfg", others=others, servers=servers))
    return load_site(path)


def test_each_block_is_dealt_once_for_all_roles_and_no_table_is_spelt_out(site, monkeypatch):
    def refuse(band, *_, **__):
        pytest.fail(f"{len(band)} capacities were spelt out")

    dealt, take_best = [], shares._take_best
    monkeypatch.setattr(shares, "_take_best", lambda *given: dealt.append(None) or take_best(*given))
    for method in ("__iter__", "__array__", "table"):
        monkeypatch.setattr(Band, method, refuse)
    run = OfflineRun(site)
    (first,) = run.targets(1)
    assert first.targets
    assert run.center.counters["frames_with_all_sensors"] == 1
    assert BLOCKS < len(dealt) <= 2 * BLOCKS + SENSORS  # each sensor asks once in vain


def test_dead_servers_and_limited_links_add_a_row_each(site):
    layout, links = site.layout, LinkWatch(site.layout)
    links.dead, links.limits = frozenset({3}), {(7, 2): 4000, (8, 3): 4000}
    fronthaul, backhaul = layout.bands(links.narrow(layout.capacities))
    assert (len(fronthaul.rows), len(backhaul.rows)) == (3, 2)
    assert (fronthaul.totals[7, 2], fronthaul.totals[:, 3].any(), backhaul.totals[3]) == (4000, False, 0)
    assert fronthaul.totals[7, 1] == layout.bands(layout.capacities)[0].totals[7, 1]
