"""Made-up walks, a flawed tracker's frame lines of them, and their truth as a table. Places are x + iy."""

import json

import numpy as np
from scipy.interpolate import CubicSpline

from cloud_radar_ros.cli.main import main

UNIX_S = 1_790_000_000.0


def wander(seed, seconds):
    """A place as a function of time, through a new spot in a room of 6 m every 4 s."""
    times_s = np.arange(-8, seconds + 12, 4)
    return CubicSpline(times_s, np.random.default_rng(seed).uniform(0, 6, (len(times_s), 2)) @ [1, 1j])


def crowd(seconds=40, seed=0):
    """Each name with its walk, and when it comes and goes."""
    spans_s = {"Ann": (0, seconds), "Bo": (0.2 * seconds, 0.7 * seconds), "Cy": (0.5 * seconds, seconds)}
    return {name: (wander([seed, index], seconds), *span) for index, (name, span) in enumerate(spans_s.items())}


def frames_of(people, times_s, flaws=0.0, seed=0):
    """`flaws` of 1 adds 8 cm of noise, drops 1 sighting in 10, renames tracks every 7 s, and adds two false ones."""
    random, frames = np.random.default_rng(seed), []
    ghosts = [wander([seed, 99, index], times_s[-1]) for index in range(2 if flaws else 0)]
    for number, time_s in enumerate(times_s):
        found = {1000 + index: ghost(time_s) for index, ghost in enumerate(ghosts)}
        for index, (walk, comes_s, goes_s) in enumerate(people.values()):
            if comes_s <= time_s <= goes_s and random.random() >= 0.1 * flaws:
                track = index + (10_000 * int(time_s / 7 + index / 3) if flaws else 0)
                found[track] = walk(time_s) + 0.08 * flaws * complex(*random.normal(size=2))
        targets = [
            {"id": track, "confirmed": True, "position": [float(place.real), float(place.imag), 1.0]}
            for track, place in found.items()
        ]
        frames.append({"frame": number, "time": float(time_s), "stamp": UNIX_S + time_s, "targets": targets})
    return frames


def rows_of(people, times_s, later_s=0.0, move=lambda place: place):
    return [
        (time_s + later_s, name, complex(move(walk(time_s))))
        for time_s in times_s
        for name, (walk, comes_s, goes_s) in people.items()
        if comes_s <= time_s <= goes_s
    ]


def write_frames(folder, frames):
    (folder / "frames.jsonl").write_text("".join(json.dumps(frame) + "\n" for frame in frames))
    return folder / "frames.jsonl"


def write_truth(folder, rows):
    lines = [f"{time_s:.6f},{name},{place.real:.6f},{place.imag:.6f}\n" for time_s, name, place in rows]
    (folder / "truth.csv").write_text("time_s,id,x,y\n" + "".join(lines))
    return folder / "truth.csv"


def run_score(capsys, frames, truth, *options):
    """The report, and what was said beside it."""
    status = main(["score", str(frames), "--truth", str(truth), "--json", *map(str, options)])
    out, err = capsys.readouterr()
    assert status == 0, err
    return json.loads(out), err
