"""Reruns every scene and recording, and writes the tables and the plot of docs/figures.md from the results.

Usage: python benchmarks/accuracy.py [PART ...] [--reference FOLDER] [--captures FOLDER]

The parts `recordings`, `scenes` and `workplaces` need the reference folder, which holds others' recordings and two
independent generators with their scorers. Without it their tables stay as they are.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import re
import runpy
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.display.plots import draw
from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.study import Case
from cloud_radar_ros.studies.workplace_kinds import KINDS
from cloud_radar_ros.studies.workplace_score import score
from cloud_radar_ros.studies.workplaces import WORKPLACES, Trial

ROOT = Path(__file__).resolve().parents[1]
PAGE, PLOT = ROOT / "docs/figures.md", ROOT / "docs/images/link-rate.png"
RECORDINGS = "gait-022", "gait-065", "gait-076", "flat-two", "flat-one", "exercise", "empty"
SCENES = (
    ("points", 0),
    ("points", 400),
    ("room", 0),
    ("room", 250),
    *((n, 0) for n in ("crowd", "tape", "faint", "sprint")),
)
NARROW = "bench", "metal", "machines", "meeting"
SEEDS, RATES_KBPS, NARROW_KBPS = (0, 1, 2), (30.0, 40.0, 60.0, 250.0), 60
FACTORY_SEEDS, FACTORY_FRAMES, FACTORY_SETTLING_S = range(60, 71), 400, 5.0
WORKPLACE_COLUMNS = "Frames right", "Held at rest", "False per frame", "Id switches", "Position RMSE", "Kind right"


def frame_lines(site_path, network=None):
    if network:
        keys = yaml.safe_load(site_path.read_text()) | {"network": network}
        site_path = site_path.with_name(f"site-{network['fronthaul_bps']}.yaml")
        site_path.write_text(yaml.safe_dump(keys))
    return [json.loads(frame_line(targets)) for targets in OfflineRun(load_site(site_path)).targets()]


def generated(script, table, name):
    return runpy.run_path(str(script))[table][name]


def write_captures(script, table, folder, name):
    if not (folder / name / "site.yaml").exists():
        generated(script, table, name).write(folder / name)


def length(metres):
    return f"{1000 * metres:.1f} mm" if metres < 0.005 else f"{100 * metres:.1f} cm"


def share(value):
    return "" if value is None else f"{value:.2f}"


def workplace_cells(figures):
    shares = (share(figures[name]) for name in ("frames_right", "held_at_rest", "false_per_frame"))
    return *shares, figures["id_switches"], length(figures["position_rmse_m"]), share(figures["kind_right"])


def recording_row(reference, name):
    folder = reference / "recordings" / name
    figures = runpy.run_path(str(folder.parent / "score.py"))["score"](folder, frame_lines(folder / "site.yaml"))
    ids = figures.get("ids_per_person")
    return f"`{name}`", share(figures["frames_right"]), f"{ids:g}" if ids else ""


def scene_row(script, folder, case):
    name, kbps = case
    network = {"fronthaul_bps": 1000 * kbps, "backhaul_bps": 1000 * kbps, "overhead_bytes": 100} if kbps else None
    figures = generated(script, "SCENES", name).score(frame_lines(folder / name / "site.yaml", network))
    counts = share(figures["held"]), share(figures["false_per_frame"]), figures["id_switches"]
    errors = length(figures["position_rmse_m"]), f"{100 * figures['velocity_rmse_mps']:.1f} cm/s"
    return (
        f"`{name}`" + (f", {kbps} kbit/s in all" if kbps else ""),
        *counts,
        *errors,
        f"{figures['position_nees']:.1f}",
    )


def workplace_row(script, folder, case):
    name, kbps = case
    place = generated(script, "WORKPLACES", name)
    network = dict.fromkeys(("fronthaul_bps", "backhaul_bps"), 1000 * kbps * len(place.radars)) if kbps else None
    figures = place.score(frame_lines(folder / name / "site.yaml", network))
    return f"`{name}`" + (f", {kbps} kbit/s per radar" if kbps else ""), *workplace_cells(figures)


def trial_figures(trial):
    return trial.run()._asdict()


def recordings(pool, reference, _):
    return ("Recording", "Frames right", "Ids per person"), pool.map(partial(recording_row, reference), RECORDINGS)


def scenes(pool, reference, captures):
    script, folder = reference / "scenes.py", captures / "scenes"
    list(pool.map(partial(write_captures, script, "SCENES", folder), dict(SCENES)))
    header = "Scene", "Held", "False per frame", "Id switches", "Position RMSE", "Velocity RMSE", "NEES (ideal: 2)"
    return header, pool.map(partial(scene_row, script, folder), SCENES)


def workplaces(pool, reference, captures):
    script = reference / "workplaces.py"
    list(pool.map(partial(write_captures, script, "WORKPLACES", captures), KINDS))
    cases = [*((name, 0) for name in KINDS), *((name, NARROW_KBPS) for name in NARROW)]
    return ("Scene", *WORKPLACE_COLUMNS), pool.map(partial(workplace_row, script, captures), cases)


def trials(pool, *_):
    results = list(pool.map(trial_figures, [Trial(kind, seed) for kind in KINDS for seed in SEEDS]))
    rows = []
    for index, kind in enumerate(KINDS):
        runs = sorted(results[index * len(SEEDS) : (index + 1) * len(SEEDS)], key=lambda run: run["frames_right"])
        span = f"{runs[0]['frames_right']:.2f} to {runs[-1]['frames_right']:.2f}"
        rows.append((f"`{kind}`", *workplace_cells(runs[len(runs) // 2]), span))
    return ("Kind", *WORKPLACE_COLUMNS, "Frames right, all seeds"), rows


def factory_figures(seed):
    document = Document(ROOT / "config/factory.yaml")
    document.data = yaml.safe_load(document.path.read_text()) | {"planning": {"work_limit": Trial.work_limit}}
    document.data["scene"]["seed"] = seed
    site = Site(document)
    return score(site.scene, OfflineRun(site).targets(FACTORY_FRAMES), FACTORY_SETTLING_S)._asdict()


def factory(pool, *_):
    shipped, *others = pool.map(factory_figures, (0, *FACTORY_SEEDS))
    others.sort(key=lambda run: run["frames_right"])
    runs = {"As shipped": shipped, "Best": others[-1], "Median": others[len(others) // 2], "Worst": others[0]}
    rows = [(name, *workplace_cells(run)) for name, run in runs.items()]
    return ("Seed", *WORKPLACE_COLUMNS), rows


def rates(pool, *_):
    cases = [Case(method, 4, kbps, 0, Trial.work_limit) for kbps in RATES_KBPS for method in WORKPLACES.methods]
    results = dict(zip(cases, pool.map(WORKPLACES.measure, cases), strict=True))
    draw(WORKPLACES.chart(results), PLOT)
    means = [sum(each[f"{kind}_frames_right"] for kind in NARROW) / len(NARROW) for each in results.values()]
    methods = len(WORKPLACES.methods)
    rows = [
        (f"{kbps:g}", *map(share, means[row * methods : (row + 1) * methods])) for row, kbps in enumerate(RATES_KBPS)
    ]
    return ("kbit/s per radar", "Windows, `best`", "Windows, `equal`", "Points alone"), rows


PARTS = {part.__name__: part for part in (recordings, scenes, workplaces, trials, factory, rates)}
NEED_REFERENCE = "recordings", "scenes", "workplaces"


def write_table(name, header, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    table = "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
    between = re.compile(rf"(<!-- make accuracy: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = between.subn(lambda found: f"{found[1]}{table}\n{found[2]}", PAGE.read_text(encoding="utf-8"))
    if count != 1:
        raise SystemExit(f"{PAGE} must have one place for the table {name!r}, and has {count}")
    PAGE.write_text(text, encoding="utf-8")
    print(table, end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--reference", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--captures", type=Path, help="keeps the generated captures, 3 GB, for the next run")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; allowed: {', '.join(PARTS)}")
    with TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        for name in options.parts or PARTS:
            if name in NEED_REFERENCE and not (options.reference / "scenes.py").is_file():
                print(f"{name}: skipped, since there is no reference folder at {options.reference}\n")
            else:
                write_table(name, *PARTS[name](pool, options.reference, options.captures or Path(scratch)))


if __name__ == "__main__":
    main()
