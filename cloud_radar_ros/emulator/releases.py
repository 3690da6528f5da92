"""TI's builds of its firmware, and the commands that each knows and needs. From their sources, not from the driver."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

Values = tuple[float, ...]
Configuration = dict[str, list[Values]]
"""The values of each line, by command."""

# How many values each command takes.
_WAVEFORM = {"dfeDataOutputMode": 1, "channelCfg": 3, "adcCfg": 2, "profileCfg": 14, "chirpCfg": 8, "frameCfg": 7}
_FRONT_END = _WAVEFORM | {"lowPower": 2, "advFrameCfg": 5, "subFrameCfg": 10, "CQRxSatMonitor": 5, "CQSigImgMonitor": 3}
_PER_SUBFRAME = {"adcbufCfg": 4, "guiMonitor": 6, "multiObjBeamForming": 2, "clutterRemoval": 1, "calibDcRangeSig": 4}
_SDK_2_PER_SUBFRAME = {"cfarCfg": 7, "peakGrouping": 5}
_EVERY_DEMO = {"measureRangeBiasAndRxChanPhase": 3, "analogMonitor": 2}
_NOT_ON_14XX = {"extendedMaxVelocity": 2, "lvdsStreamCfg": 4}
_SDK_3 = {"cfarCfg": 9, "aoaFovCfg": 5, "cfarFovCfg": 4, "calibData": 3, "configDataPort": 2}
_OPTIONAL = {*_FRONT_END, "configDataPort", "nearFieldCfg"} - {*_WAVEFORM}
_BY_DIRECTION = ("cfarCfg", "cfarFovCfg")  # SDK 3 wants a line for range and one for Doppler

_ANY_COUNT = range(40)
_STUDIO_CLI = (
    *("guiMonitor", "ldoBypass", "calibConfig", "hsiClkCfg", "calibMonCfg", "monCalibReportCfg", "gpadcSigMonCfg"),
    *("tempMonCfg", "extAnaSigMonCfg", "txPowerMonCfg", "txBallbreakMonCfg", "rxGainPhaseMonCfg", "synthFreqMonCfg"),
    *("pllConVoltMonCfg", "dualClkCompMonCfg", "rxIfStageMonCfg", "pmClkSigMonCfg", "rxIntAnaSigMonCfg"),
    "txIntAnaSigMonCfg",
)
_XWRL_WAVEFORM = {"channelCfg": 3, "chirpComnCfg": 7, "chirpTimingCfg": 5, "frameCfg": 6}
_XWRL = {
    **_XWRL_WAVEFORM,
    "aoaFovCfg": 4,
    "rangeSelCfg": 2,
    "clutterRemoval": 1,
    "adcDataSource": 2,
    "sensorPosition": 5,
    "baudRate": 1,
    "lowPowerCfg": 1,
    "factoryCalibCfg": 5,
    "compRangeBiasAndRxChanPhase": 13,
    "measureRangeBiasAndRxChanPhase": 3,
}
_XWRL_RANGES = {
    "guiMonitor": range(11, 14),
    "sigProcChainCfg": range(8, 10),
    "cfarCfg": range(12, 15),
    "adcLogging": range(1, 6),
    "antGeometryCfg": range(12, 15),
}
_XWRL_UNHEEDED = (  # of its tracker, classifier and presence detector
    *("boundaryBox", "staticBoundaryBox", "presenceBoundaryBox", "mpdBoundaryBox", "gatingParam", "stateParam"),
    *("allocationParam", "maxAcceleration", "trackingCfg", "microDopplerCfg", "classifierCfg", "clusterCfg"),
    *("majorStateCfg", "minorStateCfg", "profileSwitchCfg", "rangeSNRCompensation", "steerVecCorr"),
)


@dataclass(frozen=True)
class Release:
    """A build for a chip such as "1843": the demo of SDK 2.1, 3.5 or 3.6, that of the xWRL's SDK 5.5, or studio_cli.

    Attributes:
        antennas: "aop" or "ods" for the builds that TI makes for those boards.
        studio_cli: the firmware that only streams samples, in place of the demo.
    """

    chip: str
    major: int
    minor: int
    antennas: str = ""
    studio_cli: bool = False

    @classmethod
    def for_board(cls, board: str, commands: Iterable[str], sdk_3_minor: int, studio_cli: bool = False) -> "Release":
        """The binary that is flashed to this board for a profile with these commands."""
        chip = re.findall(r"\d{4}", board)[0]
        if "wrl" in board:
            return cls(chip, 5, 5)
        if studio_cli:
            return cls(chip, 3, sdk_3_minor, studio_cli=True)
        if chip == "1443" or "peakGrouping" in commands:
            return cls(chip, 2, 1)
        return cls(chip, 3, sdk_3_minor, board[-3:] if board.endswith(("aop", "ods")) else "")

    @property
    def is_low_power(self) -> bool:
        return self.major == 5

    @property
    def is_sdk_3_demo(self) -> bool:
        return self.major == 3 and not self.studio_cli

    @property
    def has_subframes(self) -> bool:
        return self.chip != "1443"

    @property
    def uses_dsp(self) -> bool:
        """For Doppler and angles. The other builds of SDK 3 use the accelerator, and have no BPM."""
        return self.chip == "1642" or (self.chip == "6843" and not self.antennas)

    @property
    def platform(self) -> str:
        """The build for the ODS shares the AOP's command line, and so its name."""
        if self.is_low_power:
            return f"XWRL{self.chip}"
        return f"xWR{self.chip[:2]}xx" + ("_AOP" if self.antennas else "")

    @property
    def cli_baud(self) -> int:
        return 921_600 if self.studio_cli else 115_200

    @property
    def waveform_commands(self) -> tuple[str, ...]:
        return tuple(_XWRL_WAVEFORM if self.is_low_power else _WAVEFORM)

    @property
    def commands(self) -> dict[str, range]:
        """Those that configure, with how many values each takes."""
        if self.is_low_power:
            return _exactly(_XWRL) | _XWRL_RANGES | dict.fromkeys(_XWRL_UNHEEDED, _ANY_COUNT)
        if self.studio_cli:
            return _exactly(_FRONT_END | {"adcbufCfg": 5, "lvdsStreamCfg": 4}) | dict.fromkeys(_STUDIO_CLI, _ANY_COUNT)
        own = _PER_SUBFRAME | (_SDK_2_PER_SUBFRAME if self.major == 2 else {})
        table = _FRONT_END | _EVERY_DEMO | {name: count + self.has_subframes for name, count in own.items()}
        table["compRangeBiasAndRxChanPhase"] = 17 if self.chip == "1642" else 25
        if self.has_subframes:
            table |= _NOT_ON_14XX | (_SDK_3 if self.major == 3 else {"nearFieldCfg": 4})
        if self.uses_dsp:
            table["bpmCfg"] = 4
        return _exactly(table)

    def missing(self, lines: Iterable[str]) -> list[str]:
        """The commands that the firmware wants besides these lines."""
        wanted = set(self.waveform_commands)
        if not (self.is_low_power or self.studio_cli):
            wanted = set(self.commands) - _OPTIONAL
        if self.major == 2:
            wanted.discard("bpmCfg")
        elif self.chip == "6843":
            wanted.discard("calibData")
        given = set()
        for name, *words in map(str.split, lines):
            if self.is_sdk_3_demo and name in _BY_DIRECTION:
                given.add(" ".join([name, "-1", *words[1:2]]))
            else:
                given.add(name)
        if self.is_sdk_3_demo:
            wanted = wanted - {*_BY_DIRECTION} | {f"{name} -1 {way}" for name in _BY_DIRECTION for way in (0, 1)}
        return sorted(wanted - given)

    def unknown(self, lines: Iterable[str]) -> list[str]:
        """The commands among these lines that the firmware does not have."""
        known = {*self.commands, "version", "sensorStart", "sensorStop", *(() if self.is_low_power else ("flushCfg",))}
        return sorted({line.split()[0] for line in lines} - known)


def _exactly(counts: dict[str, int]) -> dict[str, range]:
    return {name: range(count, count + 1) for name, count in counts.items()}
