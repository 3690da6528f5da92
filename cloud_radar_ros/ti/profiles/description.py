"""What every dialect of profile boils down to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform

SampleKind = Literal["real", "complex1x", "complex2x"]
Dialect = Literal["xWR14xx", "xWR16xx/18xx/68xx", "AWR294x", "xWRL", "mmWave Studio"]
XwrlFamily = Literal["xWRL6432/1432", "xWRL6844"]


@dataclass(frozen=True)
class SampleFormat:
    """How the board puts samples on its LVDS lanes. The defaults are mmWave Studio's.

    Attributes:
        chirps_per_block: chirps that are sent together, receiver by receiver; 0 is as many as fit.
        headers: whether anything but samples is in the stream.
        lanes: None leaves their number to the board.
    """

    bits: int = 16
    kind: SampleKind = "complex1x"
    q_first: bool = False
    interleaved: bool = False
    chirps_per_block: int = 1
    headers: bool = False
    lanes: int | None = None


@dataclass(frozen=True)
class Profile:
    """What a `.cfg` file, or one of mmWave Studio's, makes a board do.

    Attributes:
        waveform: always of complex samples; real and complex 2x ones count as half as many at half the rate.
        adc_samples: in a chirp, as configured.
        transmitters: [chirp of the loop] which transmitter it stands for; 0 is TX1.
        receivers: those that are switched on, in the order of their samples; 0 is RX1.
        bpm_chirps: the places in the loop of the chirps TXa+TXb and TXa-TXb, which stand for TXa and TXb.
        frames: how many the board sends; 0 is endless.
        hardware_trigger: whether a pulse starts each frame, so that the period does not hold.
        commands: (line number, text) of what the board is to be sent, in plain ASCII with single spaces.
        streams_adc: whether the profile switches raw data on; None if it does not say.
        data_baud: of the port that carries points, if the profile sets it.
        dialect: None if the file would suit several.
        holds_cube: whether the firmware keeps a whole frame in memory, as the demos do.
        range_bias_m: by which raw data overstates ranges. The firmware has already taken it off its own points.
        calibration: [transmitter * receivers of the chip + receiver] what the firmware multiplies samples by.
        rotates_phases: whether the firmware is told the receivers' signs apart from the calibration.
        raw_refusals: why raw data could not be processed. The firmware's own points are not affected.
        subframes: of an advanced frame, each with its own period. The firmware sends a packet for each.
            `waveform` is then the one that reaches farthest, with the whole frame's period.
        studio_cli: whether the commands are for TI's studio_cli firmware, which streams samples and finds no points.
        sweeps: of a plain frame that mixes chirps of different range, one for each; `waveform` reaches farthest.
        together: the transmitters that all send every chirp. `transmitters` holds the first of them in their place.
        ddm: whether those are told apart by a phase that turns from chirp to chirp.
        low_power_adc: whether the ADC is in its slower, low-power mode.
        xwrl_family: which of the xWRL chips the values are for; the two read the same commands differently.
    """

    path: Path
    waveform: Waveform
    adc_samples: int
    transmitters: tuple[int, ...]
    receivers: tuple[int, ...]
    sample_format: SampleFormat
    bpm_chirps: tuple[int, int] | None = None
    frames: int = 0
    hardware_trigger: bool = False
    commands: tuple[tuple[int, str], ...] = ()
    streams_adc: bool | None = None
    data_baud: int | None = None
    dialect: Dialect | None = None
    holds_cube: bool = True
    range_bias_m: float = 0.0
    calibration: tuple[complex, ...] = ()
    rotates_phases: bool = False
    raw_refusals: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    subframes: tuple[Waveform, ...] = ()
    studio_cli: bool = False
    sweeps: tuple[Waveform, ...] = ()
    together: tuple[int, ...] = ()
    ddm: bool = False
    low_power_adc: bool = False
    xwrl_family: XwrlFamily | None = None

    @property
    def waveforms(self) -> tuple[Waveform, ...]:
        """All that a frame holds."""
        return self.subframes or self.sweeps or (self.waveform,)

    @property
    def bpm(self) -> bool:
        return self.bpm_chirps is not None

    @property
    def chirp_bytes(self) -> int:
        """Of raw data: a 16-bit word for a real sample, two for a complex one."""
        return self.chirp_bytes_of(self.waveform)

    @property
    def frame_bytes(self) -> int:
        return sum(part.loops * part.chirps_per_loop * self.chirp_bytes_of(part) for part in self.waveforms)

    @property
    def data_rate_bps(self) -> float:
        """Of raw data, averaged over a frame period."""
        return 8 * self.frame_bytes / self.waveform.frame_period_s

    def adc_samples_of(self, part: Waveform) -> int:
        """As configured, for one of `waveforms`."""
        if part.samples == self.waveform.samples:
            return self.adc_samples
        return part.samples * (1 if self.sample_format.kind == "complex1x" else 2)

    def adc_rate_hz_of(self, part: Waveform) -> float:
        """The sample rate as configured, for one of `waveforms`."""
        return part.sample_rate_hz * self.adc_samples_of(part) / part.samples

    def chirp_bytes_of(self, part: Waveform) -> int:
        return (2 if self.sample_format.kind == "real" else 4) * len(self.receivers) * self.adc_samples_of(part)

    def require_raw(self) -> None:
        """Refuse, by name, chirps whose raw data would be misread."""
        if self.raw_refusals:
            raise InputError(self.raw_refusals[0])
