import numpy as np

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.display.spectra import range_angle
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.ti.dca1000.capture import CaptureSettings
from cloud_radar_ros.tools.inspection import first_cube


def test_a_real_frame_is_drawn_with_a_mover_in_its_place(shared, tmp_path):
    capture, profile = shared / "real-frame/adc_data.bin", shared / "real-frame/radar.cfg"
    command = ["inspect", str(capture), "--profile", str(profile), "--plot"]
    assert main([*command, str(tmp_path / "a.png")]) == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert main([*command, str(tmp_path / "a.bin")]) == 2
    assert main([*command, str(tmp_path / "missing/a.png")]) == 2
    assert main(["inspect", str(profile), "--plot", str(tmp_path / "b.png")]) == 2

    cube, radar = first_cube(CaptureSettings(file=capture), profile, "awr1642boost")
    power = range_angle(Spectrum(cube, remove_static=True), radar)
    range_bin, column = np.unravel_index(power.argmax(), power.shape)
    place = range_bin * radar.waveform.range_bin_m * np.exp(1j * np.radians(column - 90))
    assert min(abs(place - mover) for mover in (2.91 - 0.34j, 2.87 + 0.82j)) < 0.15
