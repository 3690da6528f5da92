"""Reads the XML file that mmWave Studio's Save button writes."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.chirps import set_bits
from cloud_radar_ros.ti.profiles.description import Profile
from cloud_radar_ros.ti.profiles.studio_settings import VARIATIONS, Setting, Setup, mask_of
from cloud_radar_ros.ti.profiles.studio_setup import hidden_bpm_warnings, studio_profile

_DEEPEST = 16
_MOST_SECTIONS = 1000
_NEEDED = {"ramp": "profile", "channels": "channel", "adc": "adc", "chirp": "chirp", "frame": "frame"}
# For each section, the settings in it. Each value is a parameter, or a mask of several.
_SECTIONS: dict[str, dict[str, dict[str, str]]] = {
    "apiname_channel_cfg": {
        "channels": {"transmitter mask": "tx0En tx1En tx2En", "receiver mask": "rx0En rx1En rx2En rx3En"}
    },
    "apiname_adc_cfg": {
        "adc": {"code for the ADC's bits": "bitsVal", "sample format": "formatVal"},
        "order": {"I/Q swap": "IQSwap"},
    },
    "apiname_datapath_cfg": {"packets": {"extra data": "dataCfgFmt0", "second packet": "dataCfgFmt1"}},
    "apiname_lvdslane_cfg": {"lanes": {"lane mask": "lane1En lane2En lane3En lane4En"}},
    "apiname_profile_cfg": {
        "ramp": {
            "profile": "pprofileId",
            "start frequency in GHz": "startFreqConst",
            "idle time in µs": "idleTimeConst",
            "ADC start time in µs": "adcStartTimeConst",
            "ramp end time in µs": "rampEndTime",
            "slope in MHz/µs": "freqSlopeConst",
            "number of samples": "numAdcSamples",
            "sample rate in ksps": "digOutSampleRate",
        }
    },
    "apiname_chirp_cfg": {
        "chirp": {
            "first chirp": "chirpStartIdx",
            "last chirp": "chirpEndIdx",
            "profile": "cprofileId",
            "transmitter mask": "tx1Enable tx2Enable tx3Enable",
            **dict(zip(VARIATIONS, ("startFreqVar", "freqSlopeVar", "idleTimeVar", "adcStartTimeVar"), strict=True)),
        }
    },
    "apiname_frame_cfg": {
        "frame": {
            "first chirp": "fchirpStartIdx",
            "last chirp": "fchirpEndIdx",
            "number of frames": "frameCount",
            "number of loops": "loopCount",
            "frame period in ms": "periodicity",
        },
        "test source": {"switch": "testSourceEn"},
    },
}
_DEFAULTS = dict.fromkeys(("testSourceEn", "startFreqVar", "freqSlopeVar", "idleTimeVar", "adcStartTimeVar"), "0")
_OTHER_FILES = "the *_LogFile.txt beside the capture, the Lua script or the .mmwave.json"


def read_xml(path: Path, text: str, chip: int | None = None) -> Profile:
    sections = _sections(path, text)
    if not sections:
        raise InputError(f"{path}: this XML is not a configuration of mmWave Studio, which has apiname_profile_cfg")
    if lacking := [name for part in _NEEDED.values() if (name := f"apiname_{part}_cfg") not in dict(sections)]:
        raise InputError(
            f"{path}: this XML configuration of mmWave Studio has no {', '.join(lacking)}; "
            f"give the whole file that Studio saves, or {_OTHER_FILES}"
        )
    setup = {slot: setting for _, found in sections for setting in _settings(found) for slot in setting.slots()}
    warnings = hidden_bpm_warnings(setup)
    return studio_profile(path, setup, {}, chip, warnings, _fill_in_chirps(setup))


def _sections(path: Path, text: str) -> list[tuple[str, Setting]]:
    """Those that matter, with their parameters as they are written."""
    parser, body = expat.ParserCreate(), text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    sections: list[tuple[str, Setting]] = []
    enclosing: list[dict[str, object]] = [{}]

    def refuse(problem: str) -> InputError:
        return InputError(f"{path}, line {blank_lines + parser.CurrentLineNumber}: {problem}")

    def refuse_document_type(*_: object) -> None:  # without one there are no entities, to expand or to fetch
        raise refuse("XML with a DOCTYPE or entities is not read; mmWave Studio writes none")

    def begin(tag: str, attributes: dict[str, str]) -> None:
        if len(enclosing) > _DEEPEST or len(sections) > _MOST_SECTIONS:
            raise refuse("this XML is nested too deeply, or has too many sections, to be mmWave Studio's")
        name, parameters = attributes.get("name", tag), dict[str, object]()
        if tag == "param":
            enclosing[-1][name] = attributes.get("value")
        elif name in _SECTIONS:
            sections.append((name, Setting("", path, blank_lines + parser.CurrentLineNumber, name, parameters)))
        enclosing.append(parameters)

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_document_type, begin
    parser.EndElementHandler = lambda _: enclosing.pop()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise refuse(f"this is not valid XML: {expat.ErrorString(error.code)}") from None
    return sections


def _settings(section: Setting) -> Iterator[Setting]:
    given = {**_DEFAULTS, **section.values}
    if section.values.get("cascadeMode", "0") != "0":
        raise section.error("a cascade of chips cannot be processed; one chip can")
    for kind, names in _SECTIONS[section.name].items():
        values: dict[str, object] = {}
        for key, parameters in names.items():
            if lacking := [name for name in parameters.split() if name not in given]:
                raise section.error(f"this section of the XML has no param {lacking[0]}")
            found = [given[name] for name in parameters.split()]
            values[key] = mask_of(*found) if len(found) > 1 else found[0]
            # Studio writes fractions as Windows's language does, and never groups digits.
            if key.endswith(("Hz", "µs", "ms", "variation")) and isinstance(found[0], str):
                values[key] = found[0].replace(",", ".")
        yield replace(section, kind=kind, values=values)


def _fill_in_chirps(setup: Setup) -> list[str]:
    """Studio saves only the chirp that its window shows. Stand-ins describe the frame, but cannot decode it."""
    frame = setup["frame"]
    if not (lacking := [index for index in frame.chirp_span() if ("chirp", index) not in setup]):
        return []
    shown = next(setting for setting in setup.values() if setting.kind == "chirp")
    enabled = setup["channels"].integer("transmitter mask", 1, 15)
    unused = set_bits(enabled & ~shown.integer("transmitter mask", 0, 15)) or set_bits(enabled)
    for place, index in enumerate(lacking):
        mask = float(1 << unused[place % len(unused)])
        setup["chirp", index] = replace(shown, values={**shown.values, "transmitter mask": mask})
    problem = (
        f"uses chirp {lacking[0]}, but Studio's XML keeps only the chirp that its window showed, so the order of "
        f"the transmitters is not known; add an apiname_chirp_cfg section for each chirp, or give {_OTHER_FILES}"
    )
    return [str(frame.error(problem))]
