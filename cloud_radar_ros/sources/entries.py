"""The kinds of `source` in a site file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from cloud_radar_ros.settings import Settings
from cloud_radar_ros.ti.dca1000.capture import CaptureSettings
from cloud_radar_ros.ti.live.settings import CardSourceSettings, UartSourceSettings


def _usable_path(path: str) -> str:
    if not path.strip() or any(letter < " " for letter in path):
        raise ValueError(f"{path!r} is no file name; write it without double quotes if it has backslashes")
    return path


FileName = Annotated[str, AfterValidator(_usable_path)]


class _Played(Settings):
    start_s: float = Field(0.0, ge=0, le=1e6)
    """When its first frame begins, counted from the start of the run."""


class CaptureEntry(CaptureSettings, _Played):
    """Raw samples that a DCA1000 has recorded."""

    type: Literal["capture"]

    @field_validator("file", mode="before")
    @classmethod
    def _named(cls, value: object) -> object:
        return _usable_path(value) if isinstance(value, str) else value


class UartFileEntry(_Played):
    """Points that were recorded from a board's data port."""

    type: Literal["uart_file"]
    file: FileName
    """The recording, relative to the site file."""


class BagEntry(_Played):
    """Raw cubes that `run --record BAG --raw` has recorded. `start_s` delays them."""

    type: Literal["bag"]
    file: FileName
    """One sensor's bag, BAG/raw/SENSOR, relative to the site file."""


class SimulatedEntry(_Played):
    """Echoes of the site's `scene`."""

    type: Literal["simulated"]


class CardEntry(CardSourceSettings):
    """A live board with a DCA1000."""

    type: Literal["dca1000"]


class UartEntry(UartSourceSettings):
    """A live board without a card."""

    type: Literal["uart"]


SourceEntry = CaptureEntry | UartFileEntry | BagEntry | SimulatedEntry | CardEntry | UartEntry
LiveEntry = CardEntry | UartEntry
PointsEntry = UartFileEntry | UartEntry
