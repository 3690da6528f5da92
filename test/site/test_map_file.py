import numpy as np
import pytest
from PIL import Image

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.map_file import map_files, read_map
from maps import write_map
from ti_files import SAVED_AS

GREYS = np.array([[0, 50, 66, 89], [90, 101, 205, 254]], np.uint8)
DARK = [[False] * 4, [True] * 4]  # 1 - 89/255 is the last above 0.65, and the grid begins with the bottom row


def read(path):
    warnings = []
    return read_map(path, warnings.extend), warnings


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, DARK),
        ({"mode": "Scale"}, DARK),
        ({"negate": 1}, [[False, False, True, True], [False] * 4]),
        ({"negate": True}, [[False, False, True, True], [False] * 4]),
        ({"occupied_thresh": 0.9}, [[False] * 4, [True, False, False, False]]),
        ({"mode": "raw", "negate": 1}, [[True, False, False, False], [False, False, True, True]]),
    ],
)
def test_shades_become_cells_as_in_map_server(tmp_path, keys, expected):
    grid, warnings = read(write_map(tmp_path, Image.fromarray(GREYS), **keys))
    assert (grid.occupied.tolist(), warnings) == (expected, [])


@pytest.mark.parametrize(
    ("name", "mode"), [("a.png", mode) for mode in ("L", "LA", "P", "RGB", "RGBA")] + [("a.bmp", "RGB"), ("a.tif", "L")]
)
def test_any_kind_of_image_reads_alike(tmp_path, name, mode):
    assert read(write_map(tmp_path, Image.fromarray(GREYS).convert(mode), name))[0].occupied.tolist() == DARK


@pytest.mark.parametrize(
    "data",
    [
        b"P2\r\n# from an editor\r\n4 2\r\n255\r\n0 50 66 89\r\n90 101 205 254\r\n",
        b"P2 4 2 15 0 1 2 5 6 7 12 15 ",
        b"P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n4 2\n255\n" + GREYS.tobytes(),
        b"P5 4 2 65535\n" + (257 * GREYS.astype(int)).astype(">u2").tobytes(),
    ],
)
def test_any_kind_of_pgm_reads_alike(tmp_path, data):
    path = write_map(tmp_path, GREYS)
    (tmp_path / "hall.pgm").write_bytes(data)
    assert read(path)[0].occupied.tolist() == DARK


def test_colours_are_averaged_and_what_is_transparent_is_not_occupied(tmp_path):
    pixels = np.array([[[0, 255, 0, 255], [255, 0, 255, 255], [0, 0, 0, 0]]], np.uint8)
    assert read(write_map(tmp_path, Image.fromarray(pixels), "a.png"))[0].occupied.tolist() == [[True, False, False]]


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_the_map_file_may_be_saved_by_any_editor(tmp_path, save):
    path = write_map(tmp_path, Image.fromarray(GREYS))
    path.write_bytes(save(path.read_text()))
    grid, _ = read(path)
    assert (grid.occupied.tolist(), grid.resolution_m, grid.origin) == (DARK, 0.05, (-2, -1, 0))


@pytest.mark.parametrize("folder", ["/home/robot/maps/", "maps\\"])
def test_an_image_that_was_copied_with_its_file_is_found(tmp_path, folder):
    path = write_map(tmp_path, Image.fromarray(GREYS))
    path.write_text(path.read_text().replace("hall.pgm", f"{folder}hall.pgm"))
    grid, [warning] = read(path)
    assert grid.occupied.tolist() == DARK
    assert "hall.pgm beside this file is used" in warning


def test_a_mistyped_key_is_pointed_out(tmp_path):
    _, [warning] = read(write_map(tmp_path, GREYS, negat=1))
    assert "negat: unknown key, which is not used; did you mean negate?" in warning


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("hall.pgm", "gone.pgm", "line 1: image: .*gone.pgm: cannot read the image: No such file"),
        ("hall.pgm", "hall.yaml", "line 1: image: .*not an image"),
        ("image: hall.pgm", "", "image: missing"),
        ("0.05", "0", "line 2: resolution: must be greater than"),
        ("0.05", "0,05", "line 2: resolution: must be a number, not '0,05'"),
        ("- 0\n", "", r"origin: has too few values \(\[x, y, yaw\]"),
        ("- 0\n", "- nan\n", r"origin\[2\]: must be a finite number"),
        ("0.65", "65", "occupied_thresh: must be less than or equal to 1"),
        ("0.196", "0.7", "free_thresh 0.7 must not exceed occupied_thresh 0.65"),
        ("negate: 0", "mode: binary", "mode: must be 'trinary', 'scale' or 'raw'"),
    ],
)
def test_a_fault_in_the_map_file(tmp_path, old, new, expected):
    path = write_map(tmp_path, GREYS)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=expected):
        read(path)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"", "not an image"),
        (b"P5 40 20 255\n123", "damaged or cut short"),
        (b"P5 four 2 255\n", "damaged or cut short"),
        (b"P5 10000 10000 255\n", "too large"),
        (b"P5 99999 99999 255\n", "too large"),
    ],
)
def test_a_fault_in_the_image(tmp_path, data, expected):
    path = write_map(tmp_path, GREYS)
    (tmp_path / "hall.pgm").write_bytes(data)
    with pytest.raises(InputError, match=expected):
        read(path)


def test_a_written_map_reads_the_same_to_the_bit(tmp_path):
    occupied = np.random.default_rng(0).random((13, 21)) < 0.3
    grid, _ = read(write_map(tmp_path, occupied, resolution=0.1 / 3, origin=[1e-7, -np.e, np.pi]))
    for name, data in map_files(grid, "copy.yaml").items():
        (tmp_path / name).write_bytes(data)
    copy, warnings = read(tmp_path / "copy.yaml")
    assert (copy.resolution_m, copy.origin, warnings) == (0.1 / 3, (1e-7, -np.e, np.pi), [])
    assert np.array_equal(copy.occupied, occupied[::-1])
