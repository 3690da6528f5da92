"""Recordings of TI's data port, played again as tables without board and profile: point_clouds.py FOLDER [NAME...].

FOLDER holds a folder for each recording, with site.yaml and truth.csv, and score.py. Prints the share of frames right.
"""

import json
import runpy
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.runtime.lines import frame_line

sys.path.append(str(Path(__file__).parents[1] / "test/support"))
from clouds import recorded_clouds, write_table

RECORDINGS = "gait-022", "gait-065", "gait-076", "flat-one", "flat-two", "exercise", "empty"
IGNORED = {"Table": [], "No SNR": ["snr_db"], "No elevation": ["z"], "No speed": ["velocity"]}


def frames_right(recording: Path, site: Path) -> str:
    lines = [json.loads(frame_line(targets)) for targets in OfflineRun(load_site(site)).targets()]
    return f"{runpy.run_path(str(recording.parent / 'score.py'))['score'](recording, lines)['frames_right']:.3f}"


def as_tables(recording: Path, folder: Path, ignored: list[str]) -> Path:
    site = yaml.safe_load((recording / "site.yaml").read_text())
    for sensor in site["sensors"]:
        frames = recorded_clouds(recording / "site.yaml")[sensor["name"]]
        table = write_table(folder / f"{sensor['name']}.csv", frames)
        sensor.update(board=None, profile=None, source={"type": "points_csv", "file": table.name, "ignore": ignored})
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return folder / "site.yaml"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print(f"| Recording | UART | {' | '.join(IGNORED)} |\n{'|---' * (2 + len(IGNORED))}|")
    for name in sys.argv[2:] or RECORDINGS:
        recording = Path(sys.argv[1]) / name
        with TemporaryDirectory() as folder:
            shares = [frames_right(recording, as_tables(recording, Path(folder), each)) for each in IGNORED.values()]
        print(f"| `{name}` | {frames_right(recording, recording / 'site.yaml')} | {' | '.join(shares)} |", flush=True)
