"""Each stated limit, from both sides, and short files that stand for endless ones."""

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.load import load_site

SENSOR = "&s {name: s, position: [0, 0, 0], board: awr1642boost, profile: r.cfg, source: {type: capture, file: a.bin}}"


def load(folder, more="", sensors=1, loops=32, samples=64):
    profile = (config_folder() / "demo.cfg").read_text()
    profile = profile.replace("85 6 40 0 0 29.982 1 64 2000", f"85 6 400 0 0 5 1 {samples} 12000")
    (folder / "r.cfg").write_text(profile.replace("frameCfg 0 1 32 0 50", f"frameCfg 0 1 {loops} 0 1300"))
    others = "".join(f", {{<<: *s, name: s{index}}}" for index in range(1, sensors))
    (folder / "site.yaml").write_text(f"sensors: [{SENSOR}{others}]\n{more}")
    return load_site(folder / "site.yaml")


def scene(targets):
    first = "&t {path: {type: line, position: [1, 0, 0], velocity: [0, 1, 0]}}"
    return f"scene: {{targets: [{first}{', *t' * (targets - 1)}]}}"


def window(bits):
    big = f"sensing: {{window: {{range_bins: 127, doppler_bins: 127, bits: {bits}}}}}"
    return {"more": big, "loops": 256, "samples": 256}


@pytest.mark.parametrize(
    ("within", "beyond", "words"),
    [
        ({"sensors": 500}, {"sensors": 501}, "sensors: has 501 entries; it takes at most 500"),
        ({"more": scene(1024)}, {"more": scene(1025)}, "scene.targets: has 1025 entries; it takes at most 1024"),
        ({"more": "tracking: {max_targets: 1024}"}, {"more": "tracking: {max_targets: 1025}"}, "equal to 1024"),
        ({"loops": 512, "samples": 4096}, {"loops": 513, "samples": 4096}, "513 loops × 8 channels × 4096 samples"),
        (window(8), window(9), "line 2: sensing.window: takes 1170450 bytes at sensor 's'"),
        ({"more": "#" * (2**20 - 200)}, {"more": "#" * 2**20}, "at most 1 MiB"),
    ],
    ids=["sensors", "scene", "tracks", "cube", "window", "file"],
)
def test_a_limit_is_reached_and_not_passed(tmp_path, within, beyond, words):
    load(tmp_path, **within)
    with pytest.raises(InputError) as raised:
        load(tmp_path, **beyond)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)), "200000 values"),
        (f"a: &a {{}}\nb: &b {{<<: [{'*a, ' * 2000}]}}\nc: [{'*b, ' * 2000}]", "line 3: b: << takes up to 20"),
        (f"a: &a {'1' * 50_000}\nb: [{'*a, ' * 2000}]", "line 2: a: has 50000 characters; it takes at most 4096"),
    ],
    ids=["nested", "merged", "long"],
)
def test_aliases_are_bounded(tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, more)


@pytest.mark.parametrize(
    "more",
    [
        "walls: [{ends: [[0, 0], [%s, 0]]}]",
        "zones: [{name: z, polygon: [[0, 0], [0, -%s], [1, 1]]}]",
        "network: {edge_servers: [{name: e, position: [%s, 0, 0]}]}",
    ],
)
def test_utm_coordinates_get_the_advice_to_use_a_local_origin(tmp_path, more):
    load(tmp_path, more % "100000")
    with pytest.raises(
        InputError, match=r"line 2: .*within 100000 m of the origin, not at -?5334761.2; .*local origin"
    ):
        load(tmp_path, more % "5334761.2")


def test_a_radio_with_too_many_capacities_is_refused_before_they_are_drawn(tmp_path):
    servers = ", ".join(f"{{name: e{index}, position: [9, {index}, 0]}}" for index in range(64))
    network = f"network: {{edge_servers: [{servers}], radio: {{subcarriers: 128, time_divisions: 64}}}}"
    with pytest.raises(InputError, match=r"network\.radio: 33 sensors × 64 edge servers × 8192 blocks .* 16777216"):
        load(tmp_path, network, sensors=33)
