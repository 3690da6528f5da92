from functools import partial

import numpy as np
import pytest
import zstandard
from mcap.writer import Writer

from cloud_radar_ros.bags.codec import Codec
from cloud_radar_ros.bags.messages import RawFrame
from cloud_radar_ros.bags.raw import RawBag, raw_frame
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Clipping, Frame
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.load import load_site

SHAPE = (4, 2, 8)


def write_bag(folder, clipping=None, shape=SHAPE):
    writer = BagWriter(folder, [Channel("/raw", RawFrame)], {})
    writer.write("/raw", 1.0, raw_frame(Frame(0.0, np.ones(shape, np.complex64), clipping=clipping), 0.0))
    writer.close()
    return folder


@pytest.mark.parametrize("clipping", [None, Clipping(), Clipping(0.4, 0.01)])
def test_a_cube_keeps_the_clipping_that_its_gains_hide(tmp_path, clipping):
    assert RawBag(write_bag(tmp_path, clipping), SHAPE, 0.05).frame(0).clipping == clipping


def test_cubes_of_another_profile_are_refused(tmp_path):
    with pytest.raises(InputError, match="give the recorded profile"):
        RawBag(write_bag(tmp_path), (4, 2, 16), 0.05)


def test_a_bag_that_was_rewritten_without_chunks_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("cloud_radar_ros.bags.writer.Writer", partial(Writer, use_chunking=False))
    with pytest.raises(InputError, match="has no chunks"):
        RawBag(write_bag(tmp_path), SHAPE, 0.05)


@pytest.mark.parametrize("mode", ["file", "message"])
def test_cubes_play_from_a_compressed_bag(tmp_path, monkeypatch, mode):
    if mode == "message":
        encode = Codec.encode
        monkeypatch.setattr(Codec, "encode", lambda codec, plain: zstandard.compress(encode(codec, plain)))
    (file,) = write_bag(tmp_path).glob("*.mcap")
    if mode == "file":
        file.with_suffix(".mcap.zstd").write_bytes(zstandard.compress(file.read_bytes()))
        file.unlink()
    assert (RawBag(tmp_path, SHAPE, 0.05).frame(0).cube == 1).all()


def test_a_cut_bag_plays_with_the_warning_that_replay_gives(tmp_path):
    (tmp_path / "r.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
    sensor = "name: a, position: [0, 0, 0], board: awr1642boost, profile: r.cfg, source: {type: bag, file: bag}"
    (tmp_path / "site.yaml").write_text(f"sensors: [{{{sensor}}}]")
    site = load_site(tmp_path / "site.yaml")
    (file,) = write_bag(tmp_path / "bag", shape=site.layout.radars[0].cube_shape).glob("*.mcap")
    site.check_sources()
    assert not site.warnings
    file.write_bytes(file.read_bytes()[:-100])
    site.check_sources()
    assert site.warnings == Bag(file.parent).warnings == [f"{file}: it was not finished, so its end is missing"]
