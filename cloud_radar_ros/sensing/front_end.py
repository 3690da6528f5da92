"""From a frame to its spectrum, noise floor and candidates."""

from dataclasses import dataclass
from functools import cached_property, partial

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Frame, Radar
from cloud_radar_ros.sensing.activity import Activity, ActivityMeter, sends_activity
from cloud_radar_ros.sensing.clipping import could_be_images, measure_clipping
from cloud_radar_ros.sensing.clutter import ClutterFilter, is_moving
from cloud_radar_ros.sensing.detection import Candidates, Detector, noise_floor
from cloud_radar_ros.sensing.driving import Driving, Filtered
from cloud_radar_ros.sensing.interference import without_bursts
from cloud_radar_ros.sensing.scenery import NOBODY, Bodies
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import Spectrum, mended, spectrum_memory

_IMAGES_PER_REPORT = 8  # that a clipped frame is searched for, lest they crowd out weaker echoes


@dataclass(frozen=True)
class Scan:
    """What one frame shows.

    Attributes:
        spectrum: valid until the front end takes its next frame.
        noise: [range] power in one bin of the spectrum.
        chirps_blanked: how many chirps had a burst of interference.
        silent: the frame holds no signal, not even noise.
        clipped: echoes have driven the ADC to its limits.
        activity: None where it was not asked for, the radar moves, or static echoes are kept.
    """

    spectrum: Spectrum
    noise: Floats
    candidates: Candidates
    chirps_blanked: int
    silent: bool
    clipped: bool = False
    activity: Activity | None = None


class FrontEnd:
    """One radar's signal processing. It never changes a frame's cube."""

    def __init__(self, radar: Radar, settings: SensingSettings) -> None:
        self._radar, self._remove_static = radar, settings.remove_static
        self._settings, self._detector = settings, Detector(radar, settings)
        self._clutter = ClutterFilter(radar)
        self._meter = ActivityMeter(radar) if sends_activity(radar, settings) else None
        self._memory = spectrum_memory(radar.cube_shape)

    def scan(self, frame: Frame, with_activity: bool = True, bodies: Bodies = NOBODY) -> Scan:
        """A radar that moves looks for known `bodies` on its clutter ridge too."""
        radar, pose = self._radar, frame.pose or self._radar.pose
        holed = frame.damaged or not frame.cube[-1, -1, -4:].any()  # a card holds back a frame's last bytes
        cube, chirps_blanked = without_bursts(mended(frame.cube) if holed else frame.cube, len(radar.array.receivers_m))
        driving = self._remove_static and is_moving(pose)
        clean = partial(self._clutter.apply, pose=pose) if driving else None
        spectrum = Spectrum(cube, self._remove_static and not driving, clean, self._memory)
        noise = noise_floor(spectrum)
        clipping = measure_clipping(frame.cube) if frame.clipping is None else frame.clipping
        only_bursts = chirps_blanked > 0 and clipping.unsteady_share == clipping.share  # which are gone now
        if clipped := clipping.share > 0 and not only_bursts:
            candidates = self._wide_detector.detect(spectrum, noise)
            images = could_be_images(candidates.measurements, spectrum, cube, radar.waveform, clipping)
            candidates = candidates[~images][: self._settings.reports]
        else:
            candidates = self._detector.detect(spectrum, noise)
        if driving:
            filtered = Filtered(spectrum, noise, candidates)
            candidates = self._driving.candidates(cube, filtered, pose, bodies, frame.time_s)[: self._settings.reports]
        silent = not (clipped or len(candidates) or spectrum.power.any())
        steady = with_activity and not (driving or clipped or silent)
        activity = self._meter.measure(spectrum, noise, frame.time_s) if self._meter and steady else None
        return Scan(spectrum, noise, candidates, chirps_blanked, silent, clipped, activity)

    @cached_property
    def _driving(self) -> Driving:
        return Driving(self._radar, self._detector)

    @cached_property
    def _wide_detector(self) -> Detector:
        reports = _IMAGES_PER_REPORT * self._settings.reports
        return Detector(self._radar, self._settings.model_copy(update={"reports": reports}))
