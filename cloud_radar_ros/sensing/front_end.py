"""From a frame to its spectrum, noise floor and candidates."""

from dataclasses import dataclass
from functools import partial

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Frame, Radar
from cloud_radar_ros.sensing.clutter import ClutterFilter, could_be_static, is_moving
from cloud_radar_ros.sensing.detection import Candidates, Detector, noise_floor
from cloud_radar_ros.sensing.interference import without_bursts
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import Spectrum, mended, spectrum_memory


@dataclass(frozen=True)
class Scan:
    """What one frame shows.

    Attributes:
        spectrum: valid until the front end takes its next frame.
        noise: [range] power in one bin of the spectrum.
        chirps_blanked: how many chirps had a burst of interference.
        silent: the frame holds no signal, not even noise.
    """

    spectrum: Spectrum
    noise: Floats
    candidates: Candidates
    chirps_blanked: int
    silent: bool


class FrontEnd:
    """One radar's signal processing. It never changes a frame's cube."""

    def __init__(self, radar: Radar, settings: SensingSettings) -> None:
        self._radar, self._remove_static = radar, settings.remove_static
        self._detector = Detector(radar, settings)
        self._clutter = ClutterFilter(radar)
        self._memory = spectrum_memory(radar.cube_shape)

    def scan(self, frame: Frame) -> Scan:
        radar, pose = self._radar, frame.pose or self._radar.pose
        holed = frame.damaged or not frame.cube[-1, -1, -4:].any()  # a card holds back a frame's last bytes
        cube, chirps_blanked = without_bursts(mended(frame.cube) if holed else frame.cube, len(radar.array.receivers_m))
        driving = self._remove_static and is_moving(pose)
        clean = partial(self._clutter.apply, pose=pose) if driving else None
        spectrum = Spectrum(cube, self._remove_static and not driving, clean, self._memory)
        noise = noise_floor(spectrum)
        candidates = self._detector.detect(spectrum, noise)
        if driving:
            candidates = candidates[~could_be_static(radar, pose, candidates.measurements)]
        return Scan(spectrum, noise, candidates, chirps_blanked, silent=not (len(candidates) or spectrum.power.any()))
