"""CPU time of a sensor from int16 samples to packed batches, beside a bare FFT and other libraries, on one core.

One sensor of five is given the frames, cues and plans that it had in a simulated network with four targets. The
contenders take turns to go through those frames. Figures are medians over the turns, and so are the ratios.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import sys
import tempfile
import time
from collections import defaultdict
from importlib.metadata import version
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import fft
from sites import MEDIUM_CUBE, PAPER_CUBE, SMALL_CUBE, four_targets, ring, write_site

from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import RANGE, SPEED, Viewpoints
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.sensing.detection import Detector, noise_floor
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.sensing.interference import without_bursts
from cloud_radar_ros.sensing.spectrum import Spectrum, spectrum_memory
from cloud_radar_ros.ti.dca1000.samples import Decoder
from peers import PEERS

FRAMES, SETTLING_FRAMES, ROUNDS = 20, 10, 12
MOST_OVER_FFT, LEAST_FOUND, MOST_DETECTIONS = 1.25, 0.9, 200
FFT, OURS, PLAIN = "bare `scipy.fft.fftn`", "sensor, bytes to batches", "the same in NumPy alone"
FRONT_END = "its front end, cube to candidates"
STAGES = "Decoding", "Bursts", "Transform", "Tapered power", "Noise", "Candidates", "Cues, windows, packing", "Bare FFT"


class Heard(NamedTuple):
    """A frame as bytes and as a cube, and the calls that the sensor had since the frame before."""

    time_s: float
    data: bytes
    cube: np.ndarray
    calls: list


class Witness(Sensor):
    """Notes all that it is given."""

    def __init__(self, layout, decoder):
        super().__init__(layout, 0)
        self.heard, self._calls, self._decoder = [], [], decoder

    def on_cues(self, *arguments):
        self._calls.append((Sensor.on_cues, arguments))
        return super().on_cues(*arguments)

    def on_allocation(self, *arguments):
        self._calls.append((Sensor.on_allocation, arguments))
        return super().on_allocation(*arguments)

    def on_frame(self, frame):
        data = self._decoder.encode(frame.cube)
        self.heard.append(Heard(frame.time_s, data, self._decoder.decode(data), self._calls))
        self._calls = []
        return super().on_frame(frame)


class Bench:
    """One size of cube."""

    def __init__(self, cube):
        with tempfile.TemporaryDirectory() as folder:
            self.site = write_site(folder, cube, ring(5), four_targets())
        self.layout, self.radar = self.site.layout, self.site.layout.radars[0]
        self.decoder = Decoder(self.site.profiles[0], self.site.boards[0])
        run = OfflineRun(self.site)
        witness = run.sensors[0] = Witness(self.layout, self.decoder)
        if sum(target.confirmed for target in list(run.targets(FRAMES))[-1].targets) < 4:
            sys.exit("the network does not track its four targets")
        self.frames = witness.heard

    def sensor(self):
        """A new one, since a sensor takes each slot once."""
        sensor = Sensor(self.layout, 0)

        def sense(frame):
            for method, arguments in frame.calls:
                method(sensor, *arguments)
            return sensor.on_frame(self.decoder.frame(frame.data, frame.time_s))

        return sense

    def plain_sensor(self):
        sense = self.sensor()

        def sense_plainly(frame):
            with patch.object(kernels, "compiled", None):
                return sense(frame)

        return sense_plainly

    def race(self, contenders):
        """Milliseconds a frame [round] for each name. `contenders` gives them anew for each round."""
        times_ms = defaultdict(list)
        for _ in range(ROUNDS):
            for name, step in contenders().items():
                each = [timed(step, frame)[1] for frame in self.frames]
                times_ms[name].append(np.median(each[SETTLING_FRAMES:]))
        return {name: np.array(each) for name, each in times_ms.items()}

    def stages(self):
        """Milliseconds for each of STAGES. The last but one is what the others leave of the whole sensor's time."""
        memory, detector = spectrum_memory(self.radar.cube_shape), Detector(self.radar, self.layout.sensing)
        rows = []
        for _ in range(ROUNDS):
            sense = self.sensor()
            for number, frame in enumerate(self.frames):
                cube, decoding = timed(self.decoder.decode, frame.data)
                _, bursts = timed(without_bursts, cube, len(self.radar.array.receivers_m))
                spectrum, transforms = timed(Spectrum, cube, True, None, memory)
                noise, floor = timed(noise_floor, spectrum)
                _, candidates = timed(detector.detect, spectrum, noise)
                _, power = timed(kernels.tapered_power, memory)
                del cube
                front = [decoding, bursts, transforms - power, power, floor, candidates]
                rest = timed(sense, frame)[1] - sum(front)
                if number >= SETTLING_FRAMES:
                    rows.append([*front, rest, timed(self.bare_fft, frame)[1]])
        return np.median(rows, axis=0)

    def bare_fft(self, _):
        """Always of the same cube, which thus comes from the cache."""
        fft.fftn(self.frames[0].cube)

    def candidates(self):
        """Our front end as a peer: the bins of its candidates."""
        front_end = FrontEnd(self.radar, self.layout.sensing)
        return lambda frame: self.bins(front_end.scan(Frame(frame.time_s, frame.cube)).candidates.measurements)

    def bins(self, measurements):
        return measurements[:, [SPEED, RANGE]] / [self.radar.waveform.speed_bin_mps, self.radar.waveform.range_bin_m]

    def finds(self, detect):
        """The share of moving targets that have a detection within 1.5 bins, and the most detections in a frame."""
        radar, hits, most = self.radar, [], 0
        viewpoint, loops = Viewpoints.of([radar], [radar.pose], np.zeros(1), 0.0), radar.waveform.loops
        for frame in self.frames:
            states = self.site.scene.truth(frame.time_s + radar.waveform.middle_s)[:, None, [0, 1, 3, 4]]
            true, found = self.bins(viewpoint.observe(states)[0][:, 0]), detect(frame)
            miss = true[np.abs(true[:, 0]) > 2, None] - found
            miss[..., 0] = (miss[..., 0] + loops / 2) % loops - loops / 2
            hits += (np.abs(miss) < 1.5).all(axis=2).any(axis=1).tolist()
            most = max(most, len(found))
        return np.mean(hits), most


def load_peers(cube):
    """The detector of each peer that is installed, and why the others are missing."""
    detectors, missing = {}, {}
    for name, scope, build in PEERS:
        try:
            detectors[f"{name} {version(name)}, {scope}"] = build(*cube)
        except ImportError as error:
            missing[f"{name}, {scope}"] = error
    return detectors, missing


def compare(bench, cube):
    """Prints a row for each contender."""
    peers, missing = load_peers(cube)
    detectors = {FRONT_END: bench.candidates()} | peers
    found = {name: bench.finds(detect) for name, detect in detectors.items()}
    for name, (share, most) in found.items():
        if share < LEAST_FOUND or most > MOST_DETECTIONS:
            sys.exit(f"{name} finds {share:.0%} of the targets among up to {most} detections; its time means nothing")
    times_ms = bench.race(lambda: {FFT: bench.bare_fft, OURS: bench.sensor(), PLAIN: bench.plain_sensor()} | detectors)
    for name, each in times_ms.items():
        over_fft, over_ours, target = np.median(each / times_ms[FFT]), np.median(each / times_ms[OURS]), ""
        if name == OURS and cube == PAPER_CUBE:
            target = f"at most {MOST_OVER_FFT}× the FFT: {verdict(over_fft <= MOST_OVER_FFT)}"
        elif name in peers and cube != SMALL_CUBE:
            target = f"slower than the sensor: {verdict(over_ours > 1)}"
        share = f"{found[name][0]:.0%}" if name in found else ""
        row(label(cube), name, f"{np.median(each):.2f}", f"{over_fft:.2f}", f"{over_ours:.2f}", share, target)
    for name, error in missing.items():
        row(label(cube), name, "", "", "", "", f"NOT MEASURED: {error}")


def timed(function, *arguments):
    """Its result, and the milliseconds of CPU that all threads spent on it."""
    began = time.process_time()
    result = function(*arguments)
    return result, 1e3 * (time.process_time() - began)


def label(cube):
    return f"{cube[1]} × {cube[0]} × 8"


def verdict(met):
    return "met" if met else "MISSED"


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def main():
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # before JAX sizes its pool of threads
    if not kernels.compiled:
        sys.exit("the kernels are not built; run make setup")
    benches = {cube: Bench(cube) for cube in (PAPER_CUBE, MEDIUM_CUBE, SMALL_CUBE)}
    heading("Samples × loops × channels", "What", "ms", "× FFT", "× sensor", "Targets found", "Target")
    for cube, bench in benches.items():
        compare(bench, cube)
    print()
    heading("ms", *STAGES)
    for cube, bench in benches.items():
        row(label(cube), *(f"{time_ms:.2f}" for time_ms in bench.stages()))


if __name__ == "__main__":
    main()
