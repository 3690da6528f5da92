import re
from dataclasses import replace

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.ti.uart.output import check_output, sign_advice

(SHIPPED,) = config_folder().rglob("xwr6843-uart.cfg")


@pytest.mark.parametrize(("fields", "cause"), [("0 1 0 0 0 1", "no points"), ("1 1 1 1 1 1", "heat maps")])
def test_output_that_cannot_work_is_refused(tmp_path, fields, cause):
    check_output(read_profile(SHIPPED), 921_600)
    (path := tmp_path / "radar.cfg").write_text(
        re.sub("(?m)^guiMonitor.*", f"guiMonitor -1 {fields}", SHIPPED.read_text())
    )
    with pytest.raises(InputError, match=cause):
        check_output(read_profile(path), 921_600)


def test_a_profile_without_a_boards_signs_gets_advice():
    profile = read_profile(SHIPPED)
    assert sign_advice(profile, find_board("iwr6843isk")) is None
    assert "angles will be wrong" in sign_advice(profile, find_board("iwr6843aop"))
    assert sign_advice(replace(profile, rotates_phases=True), find_board("iwr6843aop")) is None
