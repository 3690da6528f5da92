"""Range-Doppler and range-angle pictures of a cube, with candidates and windows marked."""

from pathlib import Path

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED
from cloud_radar_ros.radar.model import Frame, Radar
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.detection import promising_snr
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.bins import window_size

_AZIMUTHS_DEG = np.linspace(-90, 90, 181)
_MARK = "#FF5A36"


def range_angle(spectrum: Spectrum, radar: Radar) -> Floats:
    """[range, azimuth] power of a level beam (Eq. 4), in the Doppler bin where it is greatest."""
    loops, channels, samples = spectrum.bins.shape
    directions = np.column_stack([np.sin(np.radians(_AZIMUTHS_DEG)), np.zeros_like(_AZIMUTHS_DEG)])
    beams = steering(radar.array.virtual_m / radar.waveform.wavelength_m, directions).conj().T / np.sqrt(channels)
    power = np.zeros((samples, len(_AZIMUTHS_DEG)))
    for doppler in np.arange(loops) - loops // 2:
        snapshots = spectrum.snapshots(np.full(samples, doppler), np.arange(samples))
        motion = np.exp(-2j * np.pi * doppler / loops * radar.array.lag)
        power = np.maximum(power, np.abs((snapshots * motion) @ beams) ** 2)
    return power


def plot_spectra(cube: Complexes, radar: Radar, title: str, path: Path) -> None:
    """Marks the candidates of the default `sensing` settings, and a window about each of the strongest."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    waveform = radar.waveform
    moving = waveform.loops > 1  # one loop cannot show motion
    settings = SensingSettings(remove_static=moving)
    scan = FrontEnd(radar, settings).scan(Frame(0.0, cube, damaged=not cube.all()))
    spectrum, measurements = scan.spectrum, scan.candidates.measurements
    range_m = np.arange(waveform.samples) * waveform.range_bin_m
    speed_mps = (np.arange(waveform.loops) - waveform.loops // 2) * waveform.speed_bin_mps
    doppler_bins = (
        measurements[:, SPEED] / waveform.speed_bin_mps + waveform.loops / 2
    ) % waveform.loops - waveform.loops / 2
    azimuths_deg = np.degrees(np.arcsin(np.clip(measurements[:, LEFT], -1, 1)))

    figure = Figure(figsize=(12, 6), layout="constrained")
    figure.suptitle(f"{title}: first frame{', static echoes removed' if moving else ''}", parse_math=False)
    left, right = figure.subplots(1, 2, sharey=True)
    doppler_power, speeds_mps = np.fft.fftshift(spectrum.power, axes=0).T, doppler_bins * waveform.speed_bin_mps
    for axes, across, power, marks, label in (
        (left, speed_mps, doppler_power, speeds_mps, "Radial speed (m/s); positive recedes"),
        (right, _AZIMUTHS_DEG, range_angle(spectrum, radar), azimuths_deg, "Azimuth (°); positive is left"),
    ):
        decibels = 10 * np.log10(np.maximum(power / max(float(np.median(power)), 1e-20), 1e-3))
        mesh = axes.pcolormesh(across, range_m, decibels, cmap="cividis", vmin=0, vmax=max(decibels.max(), 10))
        figure.colorbar(mesh, label="dB over the median")
        axes.plot(marks, measurements[:, RANGE], "+", color=_MARK, label="candidate" if axes is left else None)
        axes.set_xlabel(label)
    dopplers, _, ranges = window_size(radar, settings.window)
    for number, measurement in enumerate(
        measurements[scan.candidates.snr > promising_snr(radar)][: settings.spare_windows]
    ):
        corner = (
            (round(doppler_bins[number]) - dopplers / 2) * waveform.speed_bin_mps,
            (round(measurement[RANGE] / waveform.range_bin_m) - ranges / 2) * waveform.range_bin_m,
        )
        size = dopplers * waveform.speed_bin_mps, ranges * waveform.range_bin_m
        left.add_patch(Rectangle(corner, *size, fill=False, edgecolor=_MARK, label=None if number else "window"))
    left.set(title="Range-Doppler", ylabel="Range (m)")
    right.set_title("Range-angle")
    right.invert_xaxis()  # the sensor's left is on the left
    left.legend(loc="upper right")
    try:
        figure.savefig(path, dpi=130, format="png")
    except OSError as error:
        raise InputError(f"{path}: cannot write the picture: {error.strerror}") from None
