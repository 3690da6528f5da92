"""What self-calibration costs the fusion center, on synthetic reports at 10 Hz from poses paced out by eye.

python benchmarks/survey.py
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))

from cloud_radar_ros.calibration.survey import Survey
from walkers import CORNERS, TORSO_M, Room, wanderer


def hall(sensors: int, people: int) -> Room:
    """Radars in pairs, every 6 m along both walls."""
    length_m, sides = 3 * sensors, ((0.2, np.pi / 2), (6.8, -np.pi / 2))
    truth = np.array([[x, y, yaw, 0] for x in range(3, length_m, 6) for y, yaw in sides]) if sensors > 4 else CORNERS
    lacking = np.random.default_rng(0).normal(0, [0.2, 0.2, 0.08, 0.03], truth.shape)
    return Room(truth, lacking, tuple(wanderer(seed, length_m if sensors > 4 else 9) for seed in range(people)))


if __name__ == "__main__":
    print("| Radars | People | Mean, ms a slot | Longest | Yaws left wrong, rms |\n|---|---|---|---|---|")
    for sensors, people in (4, 2), (4, 7), (12, 6), (32, 50):
        room, times_ms = hall(sensors, people), []
        survey = Survey(room.radars, TORSO_M)
        for frames in room.slots(120):
            start_s = time.process_time()
            survey.corrected(frames)
            survey.update(frames)
            times_ms.append(1e3 * (time.process_time() - start_s))
        left_deg = np.degrees((survey.changes - room.lacking)[:, 2].std())
        print(f"| {sensors} | {people} | {np.mean(times_ms):.2f} | {max(times_ms):.1f} | {left_deg:.2f}° |")
