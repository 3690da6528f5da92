"""What a board says of its firmware, and whether that goes with the site's board and profile."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cloud_radar_ros.ti.profiles.profile import Profile

# Firmware that takes any other command is not the out-of-box demo, and has one name for all antennas.
_DEMO_COMMANDS = {
    *("sensorStop", "sensorStart", "flushCfg", "dfeDataOutputMode", "channelCfg", "adcCfg", "adcbufCfg", "lowPower"),
    *("profileCfg", "chirpCfg", "frameCfg", "advFrameCfg", "subFrameCfg", "bpmCfg", "lvdsStreamCfg", "guiMonitor"),
    *("cfarCfg", "cfarFovCfg", "aoaFovCfg", "multiObjBeamForming", "clutterRemoval", "calibDcRangeSig", "calibData"),
    *("extendedMaxVelocity", "compRangeBiasAndRxChanPhase", "measureRangeBiasAndRxChanPhase", "configDataPort"),
    *("CQRxSatMonitor", "CQSigImgMonitor", "analogMonitor"),
}
_BINARIES = {  # of the Radar Toolbox
    "awr1843boost": "out_of_box_1843_isk.bin",
    "awr1843aop": "out_of_box_1843_aop.bin",
    "iwr6843isk": "out_of_box_6843_isk.bin",
    "iwr6843aop": "out_of_box_6843_aop.bin",
    "iwr6843ods": "out_of_box_6843_ods.bin",
}


@dataclass(frozen=True)
class Firmware:
    """What `version` tells, such as xWR18xx and 3.6. Either is empty if it does not."""

    platform: str = ""
    sdk: str = ""

    @classmethod
    def from_reply(cls, reply: str) -> "Firmware":
        platform = re.search(r"Platform\s*:\s*(\w+)", reply)
        sdk = re.search(r"SDK Version\s*:\s*(\d+)\.(\d+)", reply)
        return cls(platform[1] if platform else "", f"{int(sdk[1])}.{int(sdk[2])}" if sdk else "")

    def __str__(self) -> str:
        return f"{self.platform or 'unknown'} firmware" + (f" of SDK {self.sdk}" if self.sdk else "")

    def mismatches(self, profile: Profile, board_name: str, gives_points: bool = True) -> list[str]:
        """Why the profile or the site's board does not go with it. Raw samples do not depend on its antennas."""
        chip, stated = _chip(self.platform), _chip(board_name)
        if not chip:
            return []
        found = []
        if stated and chip != stated:
            found.append(f"the board runs {self}, but the site says {board_name}; correct its board or cli_port")
        elif gives_points and (problem := self._other_antennas(profile, board_name)):
            found.append(problem)
        return found + list(self._refused_lines(profile, chip))

    @property
    def _is_aop(self) -> bool:
        return self.platform.upper().endswith("AOP")

    def _other_antennas(self, profile: Profile, board_name: str) -> str | None:
        if board_name == "iwrl6432" and self._is_aop and -1 in profile.calibration:
            return (
                f"the board runs {self}, but {profile.path} has the receivers' signs of the BOOST board, "
                "so the angles will be wrong; use one of TI's profiles for the AOP"
            )
        # The build for the ODS calls itself AOP too, so those two cannot be told apart.
        wants_aop = board_name.endswith(("aop", "ods"))
        is_demo = all(text.split()[0] in _DEMO_COMMANDS for _, text in profile.commands)
        if board_name in _BINARIES and self._is_aop != wants_aop and (self._is_aop or is_demo):
            return (
                f"the board runs {self}, which is built for other antennas than the {board_name}'s, "
                f"so its angles will be wrong; flash {_BINARIES[board_name]}, or correct the site's board"
            )
        return None

    def _refused_lines(self, profile: Profile, chip: str) -> Iterator[str]:
        early = self.sdk.startswith(("1.", "2."))
        expected = 4 if chip == "14" else 5
        for line, text in profile.commands:
            name, *values = text.split()
            if name == "adcbufCfg" and self.sdk and len(values) != expected and not profile.studio_cli:
                problem = f"takes {expected} values in adcbufCfg, not {len(values)}"
            elif name == "lvdsStreamCfg" and chip == "14" and not profile.studio_cli:
                problem = "cannot stream raw samples, unless it is not TI's demo"
            elif name in ("cfarFovCfg", "aoaFovCfg", "calibData") and early:
                problem = f"does not know {name}, which came with SDK 3"
            elif name == "bpmCfg" and (self._is_aop or self.platform == "xWR64xx"):
                problem = "does not know bpmCfg"
            else:
                continue
            yield f"{profile.path}:{line}: {self} {problem}; use a profile for this firmware, or flash another"


def _chip(name: str) -> str | None:
    """Its first two digits, after an L if it is a low-power one. The 6443 runs the firmware of the 6843."""
    if not (found := re.search(r"(WRL)?(\d\d)", name.upper())):
        return None
    return f"L{found[2]}" if found[1] else found[2].replace("64", "68")
