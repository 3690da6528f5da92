"""Was the link or the radar the limit?"""

from typing import NamedTuple

PENALTY = 1.25
"""Links that raise the bound on the error by a greater factor are the limit."""
SHARE = 0.05
"""Of targets without a window, or of windows dropped: more than this matters."""


class Verdict(NamedTuple):
    headline: str
    advice: str


def judge(penalty: float | None, unserved: float | None, dropped: float | None) -> Verdict:
    """Each figure is None if the bag does not show it.

    Args:
        penalty: the planned bound on the error, over that with unlimited links.
        unserved: the share of visible targets for which plans had no window.
        dropped: the share of the windows sent that were dropped or lost.
    """
    if (unserved or 0) > SHARE:
        return Verdict(
            "The link was the limit.", "Some targets got no window at all. Raise the links' rates, or send less."
        )
    if (penalty or 0) > PENALTY:
        return Verdict(
            "The link was the limit.", "The radars saw more than the links could carry. Faster links would help."
        )
    if (dropped or 0) > SHARE:
        return Verdict(
            "Delivery was the limit.",
            "Windows were sent but not fused. That points to a slow or lossy link, or an overloaded host.",
        )
    if penalty is None:
        return Verdict(
            "This recording cannot tell.", "No plan was made for a confirmed target in view of a sensor with raw data."
        )
    return Verdict(
        "The radar was the limit.",
        "Faster links would gain little. For smaller errors, move or add sensors, or change the chirp.",
    )
