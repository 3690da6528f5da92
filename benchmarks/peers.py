"""Other libraries' chains from a frame to range-Doppler detections, each with Hann tapers and a CFAR detector.

Each function takes the size of a cube and gives a detector, which returns [detection, (Doppler bin, range bin)].
But for `xwr_points`, they are spared all else that a sensor does, directions included.
"""

import numpy as np

TRANSMITTERS, RECEIVERS = 2, 4
THRESHOLD = 4.0  # of power over its surroundings


def xwr(loops, samples):
    """From the cube, compiled by JAX, with the faster of its two detectors."""
    import jax

    radar, cfar = _xwr_parts()
    chain = jax.jit(lambda cube: cfar(abs(radar.doppler_range(cube))).mask)
    return lambda frame: _xwr_cells(chain(frame.cube.reshape(1, loops, TRANSMITTERS, RECEIVERS, samples)))


def xwr_points(loops, samples):
    """Its whole chain: from the bytes to points, which have directions."""
    import jax
    from xwr.rsp import iq_from_iiqq
    from xwr.rsp.jax import PointCloud

    (radar, cfar), cloud = _xwr_parts(), PointCloud(angle_fov=(100.0, 100.0))

    @jax.jit
    def chain(words):
        spectrum = abs(radar(iq_from_iiqq(words)))
        return cloud(spectrum, cfar(spectrum).mask)

    shape = 1, loops, TRANSMITTERS, RECEIVERS, 2 * samples
    return lambda frame: _xwr_cells(chain(np.frombuffer(frame.data, np.int16).reshape(shape)).mask)


def _xwr_parts():
    from xwr.rsp.jax import CASOCFAR, AWR1642Boost

    radar = AWR1642Boost(window={"range": True, "doppler": True})
    return radar, CASOCFAR(snr_thresh=(THRESHOLD, 3.0), discard_range=(4, 4))


def _xwr_cells(mask):
    loops = mask.shape[2]
    range_, doppler = np.divmod(np.flatnonzero(np.asarray(mask)), loops)
    return np.column_stack([doppler - loops // 2, range_])


def mmwcore(loops, samples):
    """From the bytes. A loop passes for one chirp, since sorting out the transmitters serves only directions."""
    from mmwcore import core, dsp

    adc = core.ADCFrameSpec(loops, TRANSMITTERS * RECEIVERS, samples, core.ADCComplexLayout.GROUP2_Q_THEN_I)
    transform = core.RangeDopplerPipeline(
        core.ADCDecodeSpec(adc),
        core.RangeFFTSpec(window=core.FFTWindow.HANN),
        core.DopplerFFTSpec(window=core.FFTWindow.HANN, fftshift=False),
    )
    cfar = core.RangeDopplerCFARSpec(core.CFAR1DSpec(8, 2, THRESHOLD), core.CFAR1DSpec(8, 2, THRESHOLD, cyclic=True))
    pipeline = core.DetectionPipeline(transform, detection_method=core.DetectionMethod.CFAR, cfar_detection=cfar)

    def detect(frame):
        found = dsp.detect(np.frombuffer(frame.data, np.int16), pipeline)
        return found.detections[:, [found.channels.index(name) for name in ("doppler_bin", "range_bin")]]

    return detect


def openradar(loops, samples):
    """From the cube. Its demo calls the detector row by row; one call for each axis is faster."""
    from mmwave import dsp
    from mmwave.dsp.utils import Window

    margin = TRANSMITTERS * RECEIVERS * np.log2(THRESHOLD) / 2  # its map sums log₂ of amplitude over the channels

    def detect(frame):
        profiles = dsp.range_processing(frame.cube.reshape(-1, RECEIVERS, samples), Window.HANNING)
        level, _ = dsp.doppler_processing(profiles, TRANSMITTERS, window_type_2d=Window.HANNING)
        return np.argwhere(dsp.ca(level, l_bound=margin).T & dsp.ca(level.T, l_bound=margin))

    return detect


PEERS = [
    ("xwr", "with JAX, bytes to points", xwr_points),
    ("xwr", "with JAX, cube to detections", xwr),
    ("mmwcore", "bytes to detections", mmwcore),
    ("openradar", "cube to detections", openradar),
]  # each begins with its name on PyPI
