"""Which files of a folder are read, and compressed bags. rosbags stands in for `ros2 bag record`."""

import shutil
import tempfile
from functools import partial

import pytest
import zstandard
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.errors import InputError

TEXT = "std_msgs/msg/String"
LINES = [f"line {number}" for number in range(12)]


def record(folder, lines, first_s=1.0):
    writer = BagWriter(folder, [Channel("/text", str)], {"site.yaml": b"sensors: []"})
    for number, line in enumerate(lines):
        writer.write("/text", first_s + number, line)
        writer.flush()
    writer.close()


def read(path):
    """The lines, and the warnings without the folder's name."""
    bag = Bag(path)
    return [line for _, line in bag.read(str)], [line.removeprefix(f"{path}/") for line in bag.warnings]


def compress(file):
    packed = file.with_name(f"{file.name}.zstd")
    packed.write_bytes(zstandard.compress(file.read_bytes()))
    file.unlink()
    return packed


@pytest.fixture
def bag(tmp_path):
    """Twelve files of one line each, so that _10 has to follow _9."""
    for number, line in enumerate(LINES):
        record(tmp_path / "bag", [line], 1.0 + number)
    return tmp_path / "bag"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    return tmp_path / tempfile.tempdir


def test_the_order_is_that_of_the_metadata(bag):
    (bag / "bag_0.mcap").rename(bag / "the_beginning.mcap")
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("bag_0.mcap", "bag/the_beginning.mcap"))  # as up to version 3
    assert read(bag) == read(metadata) == (LINES, [])


@pytest.mark.parametrize("name", ["recovered.mcap", "a.mcap", "bag_3 (copy).mcap", "bag_12.mcap"])
@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_copy_beside_its_original_is_not_read_twice(bag, name, has_metadata):
    shutil.copy(bag / "bag_3.mcap", bag / name)
    if not has_metadata:
        (bag / "metadata.yaml").unlink()
    lines, (warning,) = read(bag)
    assert lines == LINES
    assert warning.startswith(f"{name}: left out")
    assert read(bag / name) == (["line 3"], [])


def test_a_file_of_another_bag_is_left_out(bag, tmp_path):
    record(tmp_path / "other", ["stray"])
    shutil.copy(tmp_path / "other/other_0.mcap", bag)
    assert read(bag) == (LINES, ["other_0.mcap: left out, since metadata.yaml does not list it"])


def test_a_repaired_file_takes_the_place_of_its_missing_original(bag):
    (bag / "bag_3.mcap").rename(bag / "recovered.mcap")
    assert read(bag) == (LINES, ["bag_3.mcap: metadata.yaml lists it, but it is missing"])


def test_files_that_crashes_left_unlisted_are_read_in_their_place(tmp_path):
    """The clock starts anew with each life, and the folder is renamed at the end."""
    folder, metadata = tmp_path / "bag", tmp_path / "bag/metadata.yaml"
    for life, is_listed in enumerate([True, False, True, False]):
        before = metadata.read_bytes() if life else b""
        record(folder, [LINES[life]], 10.0 - life)
        if not is_listed:
            metadata.write_bytes(before)
    assert "bag_1" not in metadata.read_text()
    assert read(folder.rename(tmp_path / "monday")) == (LINES[:4], [])


@pytest.mark.parametrize("content", [b"", bytes(100), b"[1, 2]", b"rosbag2_bagfile_information: 3", b"a: [\xff"])
def test_unreadable_metadata_loses_nothing(bag, content):
    (bag / "metadata.yaml").write_bytes(content)
    assert read(bag) == (LINES, ["metadata.yaml: it cannot be read, so the files beside it are taken as the bag"])


@pytest.mark.parametrize("name", ["bag_12.mcap", "bag_12.db3"])
def test_a_file_that_was_only_begun_is_said_to_be_unfinished(bag, name):
    (bag / name).touch()
    assert read(bag) == (LINES, [f"{name}: it was not finished, so its end is missing"])


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_rosbag2s_compression_is_read_with_or_without_metadata(tmp_path, scratch, storage, mode):
    folder, store = tmp_path / "bag", get_typestore(Stores.LATEST)
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[mode], CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/text", TEXT, typestore=store)
        for number, line in enumerate(LINES):
            writer.write(connection, number, store.serialize_cdr(store.types[TEXT](line), TEXT))
    before = set(folder.iterdir())
    assert read(folder) == (LINES, [])
    assert set(folder.iterdir()) == before
    (folder / "metadata.yaml").unlink()
    assert read(folder) == (LINES, [])
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("compression", list(CompressionType))
def test_chunks_of_every_compression_are_read(tmp_path, monkeypatch, compression):
    monkeypatch.setattr("cloud_radar_ros.bags.writer.Writer", partial(McapWriter, compression=compression))
    record(tmp_path, LINES)
    assert read(tmp_path) == (LINES, [])


def test_our_bag_keeps_its_site_when_its_files_are_compressed_later(bag):
    for file in Bag(bag).files:
        compress(file)
    assert read(bag) == (LINES, [])
    assert Bag(bag).site_text == "sensors: []"


@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_compression_that_was_cut_short_yields_to_its_original(bag, has_metadata):
    (bag / "bag_3.mcap.zstd").write_bytes(zstandard.FRAME_HEADER)
    if not has_metadata:
        (bag / "metadata.yaml").unlink()
    assert read(bag) == (LINES, [])


def test_a_compressed_file_that_was_cut_is_read_up_to_there(tmp_path):
    lines = [line * 9000 for line in LINES]  # several of zstd's blocks
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cloud_radar_ros.bags.writer.Writer", partial(McapWriter, compression=CompressionType.NONE))
        record(tmp_path / "bag", lines)
    packed = compress(tmp_path / "bag/bag_0.mcap")
    packed.write_bytes(packed.read_bytes()[: packed.stat().st_size // 2])
    kept, warnings = read(tmp_path / "bag")
    assert 0 < len(kept) < len(lines)
    assert kept == lines[: len(kept)]
    assert warnings == ["bag_0.mcap.zstd: it was not finished, so its end is missing"]


@pytest.mark.parametrize(
    ("content", "message"), [(b"no zstd at all", "the bag is damaged"), (zstandard.compress(b"text"), "not an MCAP")]
)
def test_a_bad_compressed_file_is_refused_by_its_own_name(tmp_path, content, message):
    (tmp_path / "bad.mcap.zstd").write_bytes(content)
    with pytest.raises(InputError, match=f"^{tmp_path}/bad.mcap.zstd: {message}"):
        Bag(tmp_path)


def test_another_compression_is_refused_by_name(bag):
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("compression_format: ''", "compression_format: xz"))
    with pytest.raises(InputError, match="compressed with 'xz'; allowed: zstd"):
        Bag(bag)
