"""What a sensor detects and how it cuts windows."""

from typing import Literal

from pydantic import Field

from cloud_radar_ros.settings import Settings


class WindowShape(Settings):
    """The paper's window (Eq. 7): so many bins on each side of the centre."""

    range_bins: int = Field(default=2, ge=1, le=127)
    """Δr, bins on each side in range."""
    doppler_bins: int = Field(default=2, ge=1, le=127)
    """Δd, bins on each side in Doppler."""
    angle_bins: int | None = Field(default=None, ge=1, le=127)
    """Δa, bins on each side in angle, each kept once. By default, all."""
    bits: int = Field(default=8, ge=2, le=16)
    """Bits for each of I and Q; the paper's q is twice this."""

    @property
    def bulk(self) -> int:
        """Bits for an array of eight channels, by which shapes are ordered."""
        angles = min(2 * (self.angle_bins or 4) + 1, 8)
        return 2 * self.bits * (2 * self.range_bins + 1) * (2 * self.doppler_bins + 1) * angles


class SensingSettings(Settings):
    """The `sensing` section of a site file."""

    remove_static: bool = True
    """Remove echoes that do not move."""
    false_alarm_rate: float = Field(default=1e-3, gt=0, le=0.1)
    """Of the CFAR detector, per range-Doppler cell. It is lax, because the fusion center decides."""
    reports: int = Field(default=12, ge=1, le=256)
    """The most candidates that a sensor reports in a frame."""
    spare_windows: int = Field(default=6, ge=0, le=256)
    """The most windows in a frame for candidates that no target claims."""
    codec: Literal["auto", "bins"] = "auto"
    """`auto`: an isolated echo goes as a compact window, and bits follow the SNR. `bins`: always the paper's window."""
    window: WindowShape = WindowShape()
    """The window that sensors cut where the links allow."""
    smaller_windows: tuple[WindowShape, ...] = Field(
        default=(WindowShape(range_bins=1, doppler_bins=1), WindowShape(range_bins=1, doppler_bins=1, bits=4)),
        max_length=7,
    )
    """What the plan may choose instead, before it drops a view."""
    activity: bool = True
    """Send the power of all that moves or breathes, by which people at rest, ghosts and machines are known."""

    @property
    def shapes(self) -> tuple[WindowShape, ...]:
        """The largest first, as plans number them. None is larger than `window`."""
        smaller = [shape for shape in self.smaller_windows if shape.bulk < self.window.bulk]
        return self.window, *sorted(smaller, key=lambda shape: -shape.bulk)
