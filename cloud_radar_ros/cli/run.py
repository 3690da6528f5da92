"""`cloud-radar run`: a site's ROS 2 nodes, one process each, watched until the run is over."""

import argparse
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from importlib import import_module
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from cloud_radar_ros.cli.arguments import add_namespace, add_site, parse_number, size_in_bytes
from cloud_radar_ros.cli.notices import say, warn
from cloud_radar_ros.display.terminal import Terminal, summary_lines
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.runtime.processes.claims import claim_run
from cloud_radar_ros.runtime.processes.discovery import domain_id, run_discovery
from cloud_radar_ros.runtime.processes.forking import Fork, can_fork
from cloud_radar_ros.runtime.processes.host import HostClock
from cloud_radar_ros.runtime.processes.launching import (
    SHARED_IMPORTS,
    Process,
    needs_floor_plan,
    output_role,
    site_processes,
)
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.runtime.processes.recording import keep_summary, new_bag, with_limit, with_recording
from cloud_radar_ros.runtime.processes.run_folder import load_and_keep, run_folder, with_snapshot
from cloud_radar_ros.runtime.processes.service import HUNG_S, Notifier, Service
from cloud_radar_ros.runtime.processes.supervisor import BAD_INPUT, StopRequest, Supervisor
from cloud_radar_ros.runtime.summary import check_summary_path, write_summary
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.gaps import reach_warnings
from cloud_radar_ros.wire.messages import Targets

if TYPE_CHECKING:
    from cloud_radar_ros.display.live_page import LivePage

_START_LIMIT_S = 60.0
_LONGEST_RUN_S = 1e9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument(
        "--duration",
        type=_seconds,
        metavar="S",
        help="stop S seconds after all nodes are ready (default: where the captures end, or at Ctrl-C)",
    )
    parser.add_argument("--summary", type=Path, metavar="FILE", help="write the run's figures there, as JSON")
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="start only these: names of cells, sensors and edge servers; fusion_center, merger, radio",
    )
    parser.add_argument(
        "--peers",
        nargs="+",
        action="extend",
        default=[],
        metavar="HOST",
        help="find nodes on these hosts too, without multicast: IPv4 addresses or host names",
    )
    add_namespace(parser)
    parser.add_argument("--record", type=Path, metavar="BAG", help="record the run into this new rosbag2 folder")
    parser.add_argument(
        "--record-limit", type=size_in_bytes, metavar="SIZE", help="keep only the latest so much of it, such as 20G"
    )
    parser.add_argument("--raw", action="store_true", help="record each sensor's raw cubes too, in BAG/raw/SENSOR")
    parser.add_argument(
        "--view",
        type=_address,
        metavar="[HOST:]PORT",
        help="serve a live page there (default HOST: 127.0.0.1); a busy PORT, or 0, gives a free one",
    )
    parser.add_argument("--lines", action="store_true", help="print a JSON line for each fused frame")


def main(arguments: argparse.Namespace) -> int:
    with run_folder() as folder:
        return _run(arguments, folder)


def _run(arguments: argparse.Namespace, folder: Path) -> int:
    with_floor_plan = needs_floor_plan(arguments.site, arguments.only)
    site = load_and_keep(arguments.site, folder, with_floor_plan=with_floor_plan)
    processes = with_snapshot(site_processes(site, arguments.only, arguments.duration, arguments.namespace), folder)
    run = LiveRun(site, _recording(site, processes, arguments), arguments.duration)
    if arguments.summary:
        check_summary_path(arguments.summary)
    output = f"what the {output_role(site).replace('_', ' ')} publishes; add {output_role(site)} to --only"
    if arguments.lines and not run.fuses:
        raise InputError(f"--lines prints {output}")
    if arguments.view and not run.fuses:
        raise InputError(f"--view shows {output}")
    domain_id()
    if problem := _why_no_ros():
        say(
            f"`run` needs ROS 2, which is not installed here ({problem}). See docs/install.md; `process` works without."
        )
        return 1
    for warning in site.warnings + (reach_warnings(site) if with_floor_plan else []):
        warn(warning)
    # A peer runs at most the other nodes, the fusion center and the radio among them, and a `run` of its own.
    elsewhere = len(site.layout.radars) + len(site.layout.servers) + 3 * (1 + len(site.cells)) - len(run.processes)
    with StopRequest() as stop, claim_run(run.processes), run_discovery(folder, arguments.peers, elsewhere, say):
        return _supervise(run, stop, arguments, folder)


def _recording(site: Site, processes: list[Process], arguments: argparse.Namespace) -> list[Process]:
    if arguments.record:
        processes = with_recording(site, processes, arguments.record, arguments.raw)
        return processes if arguments.record_limit is None else with_limit(processes, arguments.record_limit)
    if arguments.raw or arguments.record_limit is not None:
        option = "--raw adds to" if arguments.raw else "--record-limit limits"
        raise InputError(f"{option} a recording; give --record BAG too")
    return processes


def _supervise(run: LiveRun, stop: StopRequest, arguments: argparse.Namespace, folder: Path) -> int:
    terminal, notifier, clock = Terminal(run), Notifier(), _Clock(run)
    # The other hosts of a site may start whenever they like, so only a timed or a whole run gives up on them.
    start_limit_s = inf if arguments.only and not arguments.duration else _START_LIMIT_S

    def show(targets: Targets) -> None:
        if arguments.lines and not stop.requested:
            try:
                terminal.data(frame_line(targets))
            except BrokenPipeError:  # the reader has all it wants, as with `| head`
                stop.requested = True

    with ExitStack() as last:  # the monitor may hang as it closes, so the results come first
        with terminal, ExitStack() as stack:
            if arguments.record:
                stack.enter_context(new_bag(arguments.record, terminal.log))
            supervisor = stack.enter_context(Supervisor(terminal.log))
            commands = {process.label: (process.module, process.ros_arguments) for process in run.processes}
            supervisor.start_all(commands, SHARED_IMPORTS)
            from cloud_radar_ros.nodes.monitor import Monitor  # ROS and the page start threads, which rule out forking

            run.summary.warm_up()
            page = arguments.view and stack.enter_context(closing(_open_page(run, arguments.view, folder, terminal)))
            monitor = last.enter_context(closing(Monitor(run, show, clock.now_s)))

            def end_hung(name: str) -> None:
                terminal.log(f"cloud-radar: {name} has been silent for {HUNG_S:g} s; ending it")
                supervisor.kill(name)

            service = Service(notifier, run, not arguments.only, end_hung)

            def listen(timeout_s: float) -> float:
                monitor.listen(timeout_s)
                service.step(time.monotonic())
                now_s = clock.now_s()
                if page:
                    page.refresh(now_s)
                    monitor.overhear(page.on_batch if page.wants_batches else None)
                    monitor.follow_learning(page.on_learned if page.is_watched else None)
                return now_s

            status = _watch(run, stop, supervisor, listen, terminal, start_limit_s)
            stopped_s = clock.now_s()
            run.health.finish(stopped_s)
            if page:
                page.finish(stopped_s, has_failed=status != 0)
            notifier.send("STOPPING=1")
            supervisor.stop(wait=monitor.listen)  # each node's last status has its final counts
        report = run.report(stopped_s)
        report["restarts"] = max(report["restarts"], supervisor.restarts)  # a short life may end before its status
        if arguments.record and run.fuses:
            keep_summary(report, arguments.record, warn)
        try:
            if arguments.summary:
                write_summary(report, arguments.summary)
        finally:
            if run.start_s is not None:
                print(*summary_lines(report, run.fuses), sep="\n", file=sys.stderr)
    return status


def _open_page(run: LiveRun, address: tuple[str, int], folder: Path, terminal: Terminal) -> "LivePage":
    from cloud_radar_ros.display.live_page import LivePage  # a run without it starts sooner

    page = LivePage(run, *address, folder)
    terminal.log(f"cloud-radar: {page.announcement}")
    return page


class _Clock:
    """The host's, of whose steps the run is told first."""

    def __init__(self, run: LiveRun) -> None:
        self._run, self._host = run, HostClock()
        self._host.step_s()

    def now_s(self) -> float:
        while True:  # a step may fall between reading the time and looking for one
            now_s = time.time()
            if not (step_s := self._host.step_s()):
                return now_s
            self._run.on_step(step_s)


def _watch(
    run: LiveRun,
    stop: StopRequest,
    supervisor: Supervisor,
    listen: Callable[[float], float],
    terminal: Terminal,
    start_limit_s: float,
) -> int:
    """Listens until the run is over, and returns its exit status. `listen` returns the time."""
    terminal.log(f"cloud-radar: starting {', '.join(process.label for process in run.processes)}")
    give_up_s, started = time.monotonic() + start_limit_s, False
    while not stop.requested and not run.is_over(now_s := listen(0.1)):
        terminal.redraw(now_s)
        of_cells = [process.label for process in run.processes if process.cell]
        if not stop.requested and not supervisor.revive(of_cells):  # a service manager signals all processes at once
            return BAD_INPUT
        if not started and run.start_s is not None:
            started = True
            terminal.log("cloud-radar: running; Ctrl-C stops")
        if not started and time.monotonic() > give_up_s:
            silent = f"; nothing was heard of {', '.join(run.absent)}" if run.absent else ""
            terminal.log(f"cloud-radar: the network did not start within {start_limit_s:g} s{silent}")
            return 1
    return 0


def _why_no_ros() -> str | None:
    """Importing ROS starts threads, so a copy of this process tries it first."""
    if can_fork():
        probe = Fork("probe", lambda: int(_import_ros() is not None), [])
        with probe.stdout as said:
            said.read()
        if probe.wait() == 0:
            return None
    return _import_ros()


def _import_ros() -> str | None:
    try:
        import_module("rclpy")
        import_module("cloud_radar_ros.msg")
    except ImportError as error:
        return str(error).partition("\n")[0]
    return None


def _seconds(text: str) -> float:
    what = f"a number of seconds from 0.001 to {_LONGEST_RUN_S:.0e}"
    return parse_number(text, lambda seconds: 1e-3 <= seconds <= _LONGEST_RUN_S, what)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdecimal() and int(port) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not PORT or HOST:PORT, with a port from 0 to 65535")
    return host or "127.0.0.1", int(port)
