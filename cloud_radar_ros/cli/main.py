"""Picks the subcommand, and turns how it ended into an exit status."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from cloud_radar_ros.cli.notices import say
from cloud_radar_ros.errors import InputError

COMMANDS = {
    "run": "Start a site's ROS 2 nodes, one process each.",
    "reload": "Have a running site take its file's zones, link rates and tracking settings, and keep its tracks.",
    "process": "Run a site in one process without ROS, reproducibly, and print a JSON line for each frame.",
    "replay": "Fuse the windows of a bag again without ROS, or check that they give the recorded results.",
    "report": "Write a bag as one HTML file that says whether the link or the radar was the limit.",
    "score": "Compare frame lines or a bag with ground truth, such as motion capture exports.",
    "export": "Write the confirmed targets of frame lines or a bag as CSV.",
    "coverage": "Map where a site's radars would see a person and how accurately, and give the link rate needed.",
    "emulate": "Stand in for a site's boards and capture cards, on pseudo-terminals and loopback.",
    "doctor": "Check a site's boards, cards and links, and give the cure for each failure.",
    "card": "Find a DCA1000 capture card, or give it new addresses.",
    "calibrate": "Find poses and range biases from walkers or a reflector, and print the corrected site file.",
    "environment": "Show or clear what a fusion center has learned: machines, walls, blind spots and poses.",
    "allocate": "Choose windows and blocks for a problem file, and print the plan as JSON.",
    "sweep": "Reproduce the paper's experiment, or run another study, and write a table and a figure.",
    "inspect": "Say what a TI file holds: a profile, a capture, a pcap file or a UART recording.",
}
"""Each is a module of this package, imported only when chosen, so none pays for another's dependencies."""

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_FAILURE, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    # Before NumPy loads. Our matrices are small: threads only slow them, and change the order of sums.
    # One that is right stays untouched, since rewriting the environment's first variable disables setproctitle.
    os.environ.update({name: "1" for name in _THREAD_VARIABLES if os.environ.get(name) != "1"})
    try:
        status = _dispatch(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
    except InputError as error:
        say(str(error))
        return _BAD_INPUT
    except BrokenPipeError:
        _discard_output()  # the reader has all it wants, as with `| head`
        return 0
    except OSError as error:
        say(str(error))
        _discard_output()
        return _FAILURE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _dispatch(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="cloud-radar", description="Make many mmWave radars act as one over slow links.", allow_abbrev=False
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if argv[:1] == [name]:
            module = import_module(f"cloud_radar_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    arguments = parser.parse_args(argv)
    return arguments.main(arguments)


def _discard_output() -> None:
    """Saves what it can, and keeps Python from failing on the same write again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
