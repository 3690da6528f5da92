"""Bits for accuracy: one frame's position error over the bound of all five whole cubes, and what each sensor sent.

The cube is the paper's. Echoes and the bound come from exact path lengths, by the tests' code and not the product's.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from sites import PAPER_CUBE, four_targets, ring, write_site

from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.wire.sizes import batch_bytes

sys.path.append(str(Path(__file__).parents[1] / "test/support"))
from cubes import echo, full_cube_information
from networks import Bench

SENSORS, TARGETS, TRACKED_FRAMES = 5, 4, 200
BITS_ALLOWED = 12_583  # a thousandth of 256 × 256 × 8 samples of 2 × 12 bits
SNR_AT_10_M = 10**3.5  # over a whole cube
BAND_BPS = SENSORS * BITS_ALLOWED * 20
VARIANTS = {
    "Default, links of that size": {"network": {"fronthaul_bps": BAND_BPS, "backhaul_bps": BAND_BPS}},
    "Default, ample links": {},
    "`activity: false`, ample links": {"sensing": {"activity": False}},
    "`codec: bins`, ample links": {"sensing": {"codec": "bins"}},
}


def site_with(sections):
    with tempfile.TemporaryDirectory() as folder:
        return write_site(folder, PAPER_CUBE, ring(SENSORS), four_targets(), **sections)


def draw_states(random):
    """[target, state] anywhere within 6 m of the centre but 1 m apart, at 0.5 to 2 m/s in any direction."""
    while True:
        place = 6 * np.sqrt(random.random(TARGETS)) * np.exp(2j * np.pi * random.random(TARGETS))
        if (np.abs(place[:, None] - place) + np.eye(TARGETS)).min() >= 1:
            velocity = random.uniform(0.5, 2, TARGETS) * np.exp(2j * np.pi * random.random(TARGETS))
            return np.column_stack([place, velocity]).view(float)


def single_frames(layouts, scenes, draws, seed):
    """By variant: [trial, target] squared errors, and [trial, sensor] bits. And the bounds [trial, target]."""
    random, radars = np.random.default_rng(seed), next(iter(layouts.values())).radars
    errors, bits, bounds = {name: [] for name in layouts}, {name: [] for name in layouts}, []
    for _ in range(scenes):
        states, echoes, information = draw_states(random), [], np.zeros((TARGETS, 4, 4))
        for radar in radars:
            snr = SNR_AT_10_M * (10 / np.linalg.norm(states[:, :2] - radar.pose.position[:2], axis=1)) ** 4
            information += [full_cube_information(radar, *each, stride=8) for each in zip(states, snr, strict=True)]
            unit = np.array([echo(radar, state, -radar.waveform.middle_s) for state in states], np.complex64)
            echoes.append(unit * np.sqrt(snr, dtype=np.float32)[:, None, None, None])
        for _ in range(draws):
            frames = [noisy_frame(each, random) for each in echoes]
            bounds.append(np.trace(np.linalg.inv(information)[:, :2, :2], axis1=1, axis2=2))
            for name, layout in layouts.items():
                bench = Bench(layout)  # new, so it knows nothing of the targets
                found = bench.run(1, frame_of=lambda sensor, _, frames=frames: frames[sensor]).targets
                misses = np.array([target.position[:2] for target in found])[:, None] - states[:, :2]
                errors[name].append((misses**2).sum(axis=2).min(axis=0))
                bits[name] += [layout.cost_bits(batch_bytes(batch)) for batch in bench.batches]
    return errors, bits, np.array(bounds)


def noisy_frame(echoes, random):
    phases = np.exp(2j * np.pi * random.random(len(echoes))).astype(np.complex64)
    noise = random.standard_normal((*echoes.shape[1:], 2), np.float32).view(np.complex64)[..., 0]
    return Frame(0.0, np.tensordot(phases, echoes, 1) + noise * np.float32(0.5**0.5))


def tracking_bits(site):
    """[frame and sensor] in a running network, with cues and plans."""
    run, bits = OfflineRun(site), []

    def count(sensor):
        def on_frame(frame):
            batches = Sensor.on_frame(sensor, frame)
            bits.append(sum(site.layout.cost_bits(batch_bytes(batch)) for batch in batches))
            return batches

        sensor.on_frame = on_frame

    for sensor in run.sensors:
        count(sensor)
    for _ in run.targets(TRACKED_FRAMES):
        pass
    return bits


def describe(bits):
    by_frame = np.reshape(bits, (-1, SENSORS))
    return f"{by_frame.mean():,.0f} | {by_frame.mean(axis=1).max():,.0f} | {by_frame.max():,}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenes", type=int, default=100)
    parser.add_argument("--draws", type=int, default=2, help="of noise and phases for each scene")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    sites = {name: site_with(sections) for name, sections in VARIANTS.items()}
    layouts = {name: site.layout for name, site in sites.items()}
    errors, bits, bounds = single_frames(layouts, arguments.scenes, arguments.draws, arguments.seed)
    print(f"Target: at most 1.1 × the bound, which is {1000 * bounds.mean() ** 0.5:.2f} mm, on {BITS_ALLOWED:,} bits\n")
    print(
        "| Settings | Frames | RMSE over the bound | Bits a sensor | In the worst frame | Largest batch |\n"
        + "|---" * 6
        + "|"
    )
    for name, site in sites.items():
        ratio = np.sqrt(np.mean(errors[name]) / bounds.mean())
        print(f"| {name} | {len(bounds)} single | {ratio:.3f} | {describe(bits[name])} |")
        print(f"| {name} | {TRACKED_FRAMES} tracked | | {describe(tracking_bits(site))} |", flush=True)


if __name__ == "__main__":
    main()
