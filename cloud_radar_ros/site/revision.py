"""Which keys of a site may change while it runs, and a site file with other values for them."""

import json
from collections.abc import Iterator, Mapping
from copy import deepcopy
from math import inf
from pathlib import Path
from typing import Any

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.document import Document, Keys
from cloud_radar_ros.site.schema import SiteFile
from cloud_radar_ros.ti.profiles.text import MOST_BYTES
from cloud_radar_ros.tracking.settings import TrackingSettings

_RATES = "fronthaul_bps", "backhaul_bps", "downlink_bps"
_PLANE = "plane_height_m"  # every height counts from it, in the sensors and in what was learned too
_RESTART = (
    "takes a restart; while a site runs, only `zones`, the rates in `network`, and `tracking` less its plane change"
)


def changed_keys(before: SiteFile, after: SiteFile, document: Document) -> list[str]:
    """Refuses what takes a restart. The document is that of `after`."""
    names = []
    for keys in _differences(_as_data(before), _as_data(after), ()):
        match keys:
            case ("zones", *_):
                names.append("zones")
            case ("tracking", key) if key != _PLANE:
                names.append(f"tracking.{key}")
            case ("network", key) | ("cells", _, "network", key) if key in _RATES:
                names.append(f"network.{key}")
            case _:
                raise document.error(keys, f"a change here {_RESTART}")
    return list(dict.fromkeys(names))


def refuse_changed_file(path: Path) -> InputError:
    return InputError(f"{path}: has changed, which {_RESTART}")


def parameter_values(settings: SiteFile) -> dict[str, Any]:
    """As ROS can hold them: zones as text, and a rate that is not given as infinity."""
    zones = [zone.model_dump(mode="json") for zone in settings.zones]
    rates = {f"network.{key}": getattr(settings.network, key) or inf for key in _RATES}
    tracking = {f"tracking.{key}": getattr(settings.tracking, key) for key in TrackingSettings.model_fields}
    return {"zones": json.dumps(zones, ensure_ascii=False), **rates, **tracking}


class Parameters(Document):
    """A site file in which some keys have the values of parameters. It has no lines for a message to point to."""

    def __init__(self, document: Document, values: Mapping[str, Any]) -> None:
        data = deepcopy(document.data)
        assert isinstance(data, dict), "the site has loaded"
        for name, value in values.items():
            section, _, key = name.partition(".")
            if not key and not isinstance(value, str):
                raise InputError(f"parameter {name}: must be text that holds a list in YAML, not {value!r}")
            if not key:
                data[name] = Document(Path(f"parameter {name}"), text=value).data or []
            elif not isinstance(value, int | float | str) or isinstance(value, bool):
                raise InputError(f"parameter {name}: must be a number, not {value!r}")
            else:  # as text, like any value of a file
                data[section] = (data.get(section) or {}) | {
                    key: None if key in _RATES and value == inf else str(value)
                }
        text = json.dumps(data, ensure_ascii=False)
        if len(text.encode()) > MOST_BYTES:
            raise InputError(f"parameter {', '.join(values)}: the site would be larger than a site file may be")
        super().__init__(document.path, text=text)

    def where(self, keys: Keys) -> str:
        return f"parameter {self.name_of(keys)}"


def _as_data(settings: SiteFile) -> dict[str, Any]:
    data = settings.model_dump()
    for cell in data["cells"]:
        cell["network"] = cell["network"] or data["network"]
    return data


def _differences(before: Any, after: Any, keys: Keys) -> Iterator[Keys]:
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _differences(before.get(key), after.get(key), (*keys, key))
    elif isinstance(before, tuple) and isinstance(after, tuple) and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from _differences(*pair, (*keys, index))
    else:
        yield keys
