"""Each file tells of Ann, who goes from (1, 2) to (1.5, 2) in 0.01 s, and of Bo, who is seen once at (4, -3)."""

import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.scoring.truth_file import Reading, read_truth

MOTIVE = """Format Version,1.23,Take Name,walk,Export Frame Rate,100.000000,Length Units,Millimeters

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Bone,Bone,Bone,Bone,Bone,Bone,Marker,Marker,Marker
,Name,Ann,Ann,Ann,Ann,Ann,Ann,Bo:Hip,Bo:Hip,Bo:Hip,Bo:Ab,Bo:Ab,Bo:Ab,Ann:Marker1,Ann:Marker1,Ann:Marker1
,ID,1,1,1,1,1,1,2,2,2,3,3,3,4,4,4
,,Rotation,Rotation,Rotation,Position,Position,Position,Position,Position,Position,Position,Position,Position,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,X,Y,Z,X,Y,Z,X,Y,Z,X,Y,Z
0,0.000000,5,6,7,1000.0,1700.0,-2000.0,4000.0,900.0,3000.0,0,80,0,9,9,9
1,0.010000,5,6,7,1500.0,1700.0,-2000.0,,,,,,,9,9,9
"""  # noqa: E501
VICON_OBJECTS = """Objects
100
,,Global Angle Ann:Ann,,,,,,Global Angle Bo:Bo,,,,,
Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ
,,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm
1,0,0.1,0.2,0.3,1000,2000,1700,0.1,0.2,0.3,4000,-3000,900
2,0,0.1,0.2,0.3,1500,2000,1700,,,,,,
"""
VICON_FORCES = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n" + "1,0,3.5\n" * 150
VICON_MARKERS = """Trajectories
100
,,Ann:Left,,,Ann:Right,,,Bo:Head,,
Frame,Sub Frame,X,Y,Z,X,Y,Z,X,Y,Z
,,mm,mm,mm,mm,mm,mm,mm,mm,mm
1,0,1000,2200,1400,1000,1800,1400,4000,-3000,1700
2,0,1500,2200,1400,1500,1800,1400
"""
QTM_HEAD = "NO_OF_FRAMES|2\nFREQUENCY|100\nTIME_STAMP|2026-01-02, 10:00:00.000|12.5\n"
QTM_MARKERS = QTM_HEAD + "MARKER_NAMES|Ann|Bo|Back\n"
QTM_ROWS = (
    "1100.0|2000.0|1400.0|4000.0|-3000.0|900.0|900.0|2000.0|500.0",
    "1600|2000|1400|0.000|0.000|0.000|1400|2000|500",
)
FILES = {
    "long": "time_s,id,x,y\n0,Ann,1,2\n0,Bo,4,-3\n0.01,Ann,1.5,2\n",
    "long in mm": "Take 3\nSubject;Time (ms);X (mm);Y (mm)\nAnn;10;1500;2000\nAnn;0;1000;2000\nBo;0;4000;-3000\n",
    "motive": MOTIVE,
    "motive saved again": MOTIVE.replace(",", ";").replace(".", ","),
    "vicon objects": VICON_OBJECTS,
    "vicon between other sections": "\n".join([VICON_FORCES, VICON_MARKERS, VICON_FORCES]),
    "qtm markers": QTM_MARKERS
    + "Frame|Time|Ann X|Ann Y|Ann Z|Bo X|Bo Y|Bo Z|Back X|Back Y|Back Z|\n1|0.0|{}\n2|0.01|{}\n".format(*QTM_ROWS),
    "qtm markers without headings": QTM_MARKERS + "\n".join(QTM_ROWS),
    "qtm bodies": QTM_HEAD
    + "BODY_NAMES|Ann|Bo\n\nFrame|Time|Ann X|Y|Z|Roll||Bo X|Y|Z|Roll\n"
    + "1|0.00|1000|2000|900|5||4000|-3000|900|5\n2|0.01|1500|2000|900|5||NULL|NULL|NULL|NULL\n",
}


def read(tmp_path, text, **reading):
    (tmp_path / "truth.csv").write_text(text.replace("|", "\t"))
    said = []
    return read_truth(tmp_path / "truth.csv", Reading(**reading), said.append), " ".join(said)


def assert_is_the_walk(truth):
    ann, bo = truth.bodies
    assert (ann.name, bo.name) == ("Ann", "Bo")
    np.testing.assert_allclose([*ann.times_s, *bo.times_s], [0, 0.01, 0])
    np.testing.assert_allclose([*ann.places, *bo.places], [1 + 2j, 1.5 + 2j, 4 - 3j])


@pytest.mark.parametrize("layout", FILES)
def test_every_layout_gives_the_same_truth(tmp_path, layout):
    truth, said = read(tmp_path, FILES[layout])
    assert_is_the_walk(truth)
    assert not said


def test_millimetres_without_a_word_are_noticed_or_stated(tmp_path):
    text = "time_s,id,x,y\n0,Ann,1000,2000\n0,Bo,4000,-3000\n0.01,Ann,1500,2000\n"
    for reading, warns in ({}, True), ({"unit": "mm"}, False):
        truth, said = read(tmp_path, text, **reading)
        assert_is_the_walk(truth)
        assert ("taken as millimetres" in said) == warns


def test_a_wrong_axis_up_is_noticed_and_can_be_stated(tmp_path):
    text = "time_s,id,x,y,z\n0,Ann,1,1.7,-2\n0,Bo,4,0.9,3\n0.01,Ann,1.5,1.7,-2\n"
    assert "--up y" in read(tmp_path, text)[1]
    assert_is_the_walk(read(tmp_path, text, up="y")[0])


def test_bodies_can_be_chosen(tmp_path):
    assert [body.name for body in read(tmp_path, MOTIVE, bodies=["Bo"])[0].bodies] == ["Bo"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,id,east,north\n", "no column x, y; its columns are time_s, id, east, north"),
        ("time_s,id,x,y\n", "no rows"),
        ("time_s,id,x,y\n0,a,1,\n", "line 2, column 'y': is empty"),
        ("time_s,id,x,y\n0,,1,2\n", "line 2, column 'id': is empty"),
        ("time_s,id,x,y\n1.79E+09,a,1,2\n1.79E+09,a,3,2\n", "'a' is in two places"),
        (MOTIVE.replace("Position", "Rotation"), "no positions"),
        (MOTIVE.replace("1500.0", "far"), "line 9, column 'Ann X': 'far' is not a number"),
        (VICON_OBJECTS.replace("100\n", "0\n"), "frame rate"),
    ],
)
def test_a_file_that_is_no_truth_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
