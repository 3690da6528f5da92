"""Maps for tests, drawn from shapes in metres."""

import numpy as np
import shapely
import yaml
from PIL import Image

ROOM = shapely.box(-0.2, -0.2, 8.2, 6.2).difference(shapely.box(0, 0, 8, 6))


def draw(shape, resolution=0.05, origin=(-2.0, -1.0, 0.0), size_m=(13, 11)):
    """[row, column] whether the middle of each pixel lies in the shape. The top row comes first, as in an image."""
    columns, rows = (round(side / resolution) for side in size_m)
    in_image = (np.arange(columns) + 0.5 + 1j * (np.arange(rows)[::-1, None] + 0.5)) * resolution
    on_floor = complex(*origin[:2]) + in_image * np.exp(1j * origin[2])
    return shapely.contains_xy(shape, on_floor.real, on_floor.imag)


def write_map(folder, occupied, image="hall.pgm", **keys):
    """Black on white, as the map saver does. `occupied` may also be a finished image."""
    if not isinstance(occupied, Image.Image):
        occupied = Image.fromarray(np.where(occupied, 0, 254).astype(np.uint8))
    occupied.save(folder / image)
    usual = {"resolution": 0.05, "origin": [-2, -1, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "hall.yaml").write_text(yaml.safe_dump({"image": image} | usual | keys, sort_keys=False))
    return folder / "hall.yaml"
