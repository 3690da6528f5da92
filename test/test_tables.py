import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.tables import METRES, SECONDS, Column, read_table

COLUMNS = [
    Column("time_s", ("time",), units=SECONDS),
    Column("who", text=True),
    Column("x", may_be_empty=True, units=METRES),
    Column("snr_db", required=False),
]
CLEAN = "time_s,who,x\n0.5,Zoë,-1.25\n1234.5,b,\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": GERMAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "sep": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "titles": ('Run 3, "west;;\n;;\n' + GERMAN).encode(),
    "quoted commas": '"Time (s)","WHO"," X [m] "\n"0,5","Zoë","−1,25"\n"1.234,5","b","#N/A"'.encode(),
    "thousands": 'time_s,who,x\n0.5,Zoë,-1.25\n"1,234.5",b,NaN'.encode(),
    "whole thousands": 'time_s,who,x_mm\n0.5,Zoë,"-1,250"\n1234.5,b,'.encode(),
    "padded": "x, time s, who,,\n\n-1.25, 0.5, Zoë ,,\n,,,,\n, 1234.5, b\n# end\n".encode(),
    "units": "time_ms,who,x in mm\n500,Zoë,-1250\n1234500,b,\n".encode(),
    "row of units": "time,who,x\ns,,[cm]\n0.5,Zoë,-125\n1234.5,b,\n".encode(),
    "joined": "time_s,who,x\n0.5,Zoë,-1.25\ntime_s,who,x\n1234.5,b,\n".encode(),
    "numpy": ("# " + CLEAN).encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, saved):
    (tmp_path / "t.csv").write_bytes(SAVED[saved])
    table = read_table(tmp_path / "t.csv", COLUMNS)
    np.testing.assert_allclose([table["time_s"], table["x"]], [[0.5, 1234.5], [-1.25, np.nan]])
    assert table["who"].tolist() == ["Zoë", "b"]
    assert "snr_db" not in table


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\ntime;who;east\n1;a;2", "line 2: has no column x; its columns are time, who, east"),
        ("a,b\n1,2", "has no column time_s, who, x; its columns are a, b"),
        ("1,2,3", "no row of headings"),
        ("", "no row of headings"),
        ("time,who,X\n\n1,a,two", "line 3, column 'X': 'two' is not a number"),
        ("time,who,x\n1,a,inf", "line 2, column 'x': 'inf' is not a number"),
        ("time,who,x\n,a,2", "line 2, column 'time': is empty"),
        ("time,who,x\n1,,2", "line 2, column 'who': is empty"),
        ("time,who,x\n1,5,a,2,5", "line 2: has more cells than the 3 headings"),
        ("time,who,x (ft)\n1,a,2", "unknown unit 'ft'"),
        ("time,who,x,X\n1,a,2,3", "'x' and 'X' each give x"),
        ("PK\x03\x04", "save the table as CSV"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_column(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=r"t\.csv") as error:
        read_table(tmp_path / "t.csv", COLUMNS)
    assert message in str(error.value)


def test_a_long_table_keeps_every_row_and_its_line(tmp_path):
    (tmp_path / "t.csv").write_text("Title\ntime,who,x\n" + "".join(f"{row},a,1\n" for row in range(45_000)))
    table = read_table(tmp_path / "t.csv", COLUMNS)
    np.testing.assert_array_equal(table["time_s"], np.arange(45_000))
    assert "line 45002, column 'x': too far" in str(table.error(44_999, "x", "too far"))
