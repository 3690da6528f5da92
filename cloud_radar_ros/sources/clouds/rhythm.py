"""Holds the pace at which clouds come against the one that the network counts on."""

from typing import NamedTuple

_TOLERANCE = 1.25
_SLOW_S = 0.3  # without a period, a sensor that is silent for not much longer counts as dead


class Rhythm(NamedTuple):
    """`period_s` is the stated one, or the profile's; None if there is neither."""

    period_s: float | None
    slot_s: float

    def complaint(self, measured_s: float | None) -> str | None:
        """It names no measured number, which would change as clouds come in."""
        if measured_s is None:
            return None
        measure = "cloud-radar inspect, or ros2 topic hz, tells their pace"
        if self.period_s and not 1 / _TOLERANCE < measured_s / self.period_s < _TOLERANCE:
            pace = "faster" if measured_s < self.period_s else "slower"
            return f"frames come {pace} than every {self.period_s:g} s; correct frame_period_s; {measure}"
        if not self.period_s and measured_s > _SLOW_S:
            return f"frames come so slowly that the sensor may seem dead between them; state frame_period_s; {measure}"
        if measured_s < 0.9 * self.slot_s:
            return f"frames come faster than slots of {self.slot_s:g} s, so some are skipped; lower slot_s; {measure}"
        return None
