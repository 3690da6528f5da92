import io
from dataclasses import replace

from rich.console import Console

from cloud_radar_ros import Targets, Zones, ZoneState, load_site
from cloud_radar_ros.display.terminal import StatusBoard
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone


def test_the_terminal_puts_occupied_zones_first_and_shows_no_stale_state():
    states = (*(ZoneState(f"bay{n}", "clear") for n in range(12)), ZoneState("[red]dock", "occupied", 2, 1))
    site = load_site()
    site.layout = replace(site.layout, floor_plan=FloorPlan(zones=tuple(Zone(each.name, ()) for each in states)))
    run = LiveRun(site, site_processes(site))
    run.on_targets(Targets(1000.0, 0, 0.0, 0.1, 0, zones=Zones(1000.0, 0, states)))

    def shown(now_s):
        Console(file=(screen := io.StringIO()), width=100).print(StatusBoard(run).render(now_s))
        return " ".join(screen.getvalue().split())

    assert "state [red]dock 2 1 occupied bay0 0 0 clear" in shown(1000.2)
    assert "+3 3 clear" in shown(1000.2)
    assert "bay0 0 0 unknown: no frames come" in shown(1001)
    assert "clear" not in shown(1001)
