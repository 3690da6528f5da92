"""`cloud-radar emulate`: a site's boards and cards, on pseudo-terminals and loopback."""

import argparse
import json
import sys
import time
from math import inf
from pathlib import Path
from queue import SimpleQueue

from cloud_radar_ros.cli.arguments import parse_number
from cloud_radar_ros.cli.notices import say, warn
from cloud_radar_ros.emulator.faults import Faults
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.supervisor import StopRequest
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tools.emulation import SDKS, Emulation, board_names

_LONGEST_S = 1e9
_SWITCH_INTERVAL_S = 0.0005  # so that one board's arithmetic does not hold up another's packets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    example = str(config_folder() / "emulated.yaml").replace("%", "%%")
    parser.add_argument("site", type=Path, metavar="SITE", help=f"a site file, such as {example}")
    parser.add_argument("--duration", type=_seconds, default=inf, metavar="S", help="stop then (default: at Ctrl-C)")
    for flag, value, purpose in (
        ("--capture", "FILE", "play these raw samples in a loop, in place of the scene"),
        ("--reset", "S", "reset the board after S seconds"),
        ("--unplug", "S", "pull the board's cable after S seconds, for two seconds"),
    ):
        parser.add_argument(flag, nargs=2, action="append", default=[], metavar=("SENSOR", value), help=purpose)
    for flag, what in (("--loss", "lost"), ("--reorder", "late"), ("--duplicate", "sent twice")):
        parser.add_argument(flag, type=_share, default=0.0, metavar="SHARE", help=f"of data packets that are {what}")
    parser.add_argument("--garbage", action="store_true", help="stray bytes precede the first command after a boot")
    parser.add_argument("--keep-counters", action="store_true", help="cards count on from one recording to the next")
    parser.add_argument("--sdk", choices=SDKS, default=SDKS[-1], help="of the demo firmware (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="decides which packets the faults hit")


def main(arguments: argparse.Namespace) -> int:
    site = load_site(arguments.site, with_floor_plan=False)
    names = board_names(site)
    for name, _ in (*arguments.capture, *arguments.reset, *arguments.unplug):
        if name not in names:
            raise InputError(f"{site.path} has no board named {name!r}; allowed: {', '.join(names) or 'none'}")
    events: SimpleQueue[tuple[float, str, str]] = SimpleQueue()  # a slow reader must not hold up a board
    emulation = Emulation(
        site,
        {name: _faults(arguments, name) for name in names},
        {name: Path(file) for name, file in arguments.capture},
        lambda name, event: events.put((time.time(), name, event)),
        arguments.sdk,
    )
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with StopRequest() as stop, emulation:
        for warning in dict.fromkeys(site.warnings + emulation.warnings):
            warn(warning)
        say(f"emulating {', '.join(names)}; Ctrl-C stops")
        print(json.dumps({"time": 0.0, "event": "ready", "epoch_s": emulation.epoch_s}), flush=True)
        while not stop.requested and time.time() - emulation.epoch_s < arguments.duration:
            emulation.watch(0.1)
            while not events.empty():
                stamp_s, name, event = events.get()
                line = {"time": round(stamp_s - emulation.epoch_s, 3), "event": event, "sensor": name}
                print(json.dumps(line), flush=True)
    return 0


def _faults(arguments: argparse.Namespace, sensor: str) -> Faults:
    def times(option: str) -> tuple[float, ...]:
        try:
            return tuple(_seconds(text) for name, text in getattr(arguments, option) if name == sensor)
        except argparse.ArgumentTypeError as error:
            raise InputError(f"--{option}: {error}") from None

    return Faults(
        loss=arguments.loss,
        reorder=arguments.reorder,
        duplicate=arguments.duplicate,
        garbage=arguments.garbage,
        keep_counters=arguments.keep_counters,
        resets_s=times("reset"),
        unplugs_s=times("unplug"),
        seed=arguments.seed,
    )


def _seconds(text: str) -> float:
    what = f"a number of seconds from 0 to {_LONGEST_S:g}"
    return parse_number(text, lambda seconds: 0 <= seconds <= _LONGEST_S, what)


def _share(text: str) -> float:
    return parse_number(text, lambda share: 0 <= share <= 1, "a share from 0 to 1")
