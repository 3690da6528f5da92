"""A hall of 42 m with twelve radars, with one fusion center and divided into cells.

Usage: python benchmarks/hand_over.py WORKPLACES.py [WORD], for the cases whose names hold that word. That file writes
the captures and scores the frames, and shares no code with the product. A case takes a minute and 0.6 GB of disk.
It fails if cells lose over 0.03 of the frames that one fusion center has right, or switch more ids.
"""

import json
import runpy
import sys
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import yaml

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.runtime.lines import frame_line

MOST_LOSS = 0.03
DIVISIONS = {  # the first pair of radars of each cell, and each cell's span in x
    "two cells": ((0, 3), ((0, 23), (19, 42))),
    "border at 13 m": ((0, 2), ((0, 15), (11, 42))),
    "three cells": ((0, 2, 4), ((0, 15), (11, 31), (27, 42))),
    "no overlap": ((0, 3), ((0, 21), (21, 42))),
}


def variants(workplaces):
    """By name: the hall, and the divisions to try."""
    hall, actor = workplaces["WORKPLACES"]["hall"], workplaces["Actor"]
    standing = (
        actor("on an edge", ((2, 14, 1.6), (10, 23, 1.6), (40, 23, 1.6))),
        actor("in between", ((2, 28, 8), (8, 21, 5.2), (15, 21, 5.2), (22, 14, 8), (40, 3, 8))),
    )
    return {
        "hall": (hall, list(DIVISIONS)),
        "seed 8": (replace(hall, seed=8), ["two cells"]),
        "seed 9": (replace(hall, seed=9), ["two cells"]),
        "standing on the border": (replace(hall, actors=hall.actors[:2] + standing), ["two cells", "no overlap"]),
    }


def divided(path, division):
    content, (firsts, spans) = yaml.safe_load(path.read_text()), DIVISIONS[division]
    names = [sensor["name"] for sensor in content["sensors"]]
    content["cells"] = [
        {"name": f"from {x[0]} m", "sensors": names[2 * first : 2 * last], "area": {"x": list(x), "y": [0, 9]}}
        for (first, last), x in zip(pairwise((*firsts, len(names))), spans, strict=True)
    ]
    (path := path.with_name("cells.yaml")).write_text(yaml.safe_dump(content))
    return path


def score(hall, frames):
    return hall.score([json.loads(frame_line(frame)) for frame in frames])


def main(workplaces, word=""):
    print("| Scene | Division | Frames right | As one | Id switches | As one | Error, cm | As one |")
    print("|---" * 8 + "|")
    passed = True
    for name, (hall, divisions) in variants(runpy.run_path(workplaces)).items():
        if word not in name:
            continue
        with tempfile.TemporaryDirectory() as folder:
            hall.write(folder)
            path = Path(folder, "site.yaml")
            one = score(hall, OfflineRun(load_site(path)).targets())
            for division in divisions:
                cells = score(hall, OfflineRun(load_site(divided(path, division))).targets())
                right, switches = ((cells[key], one[key]) for key in ("frames_right", "id_switches"))
                errors_cm = (100 * each["position_rmse_m"] for each in (cells, one))
                row = "| {} | {} | {:.3f} | {:.3f} | {} | {} | {:.1f} | {:.1f} |"
                print(row.format(name, division, *right, *switches, *errors_cm), flush=True)
                passed &= right[0] >= right[1] - MOST_LOSS and switches[0] <= switches[1]
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
