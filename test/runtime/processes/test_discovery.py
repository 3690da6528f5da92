"""What `run` and the nodes tell the middleware. Nothing is sent here."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.discovery import RANGE, node_discovery, run_discovery
from cloud_radar_ros.runtime.processes.peers import Way

PROFILE, EARLIER_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
CHOICES = [
    (RANGE, "SUBNET"),
    (RANGE, "OFF"),
    ("ROS_STATIC_PEERS", "127.0.0.2"),
    ("ROS_DISCOVERY_SERVER", "127.0.0.1:11811"),
    ("FASTDDS_BUILTIN_TRANSPORTS", "LARGE_DATA"),
    ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp"),
    (PROFILE, "mine.xml"),
    (EARLIER_PROFILE, "mine.xml"),
]


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {RANGE: "LOCALHOST"})
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def discovery(tmp_path):
    @contextmanager
    def enter(*peers):
        said = []
        with run_discovery(tmp_path, peers, 2, said.append):
            yield said

    return enter


def is_untouched():
    return os.environ[RANGE] == "LOCALHOST" and not os.environ.keys() & {PROFILE, EARLIER_PROFILE}


def in_profile(tag):
    (variable,) = os.environ.keys() & {PROFILE, EARLIER_PROFILE}
    return list(ElementTree.parse(os.environ[variable]).iterfind(f".//{{*}}{tag}"))


def test_the_profile_names_each_peers_first_ports_and_is_taken_back(discovery):
    os.environ["ROS_DOMAIN_ID"] = "2"
    with discovery("127.0.0.1", "127.0.0.2", "127.0.0.1"):
        locators = [[part.text for part in each] for each in in_profile("udpv4")]
    peers = [[address, port] for address in ("127.0.0.1", "127.0.0.2") for port in ("7910", "7912")]
    assert locators == [*peers, ["127.0.0.1"]]
    assert is_untouched()


def test_the_installed_fast_dds_reads_the_variable_that_is_set(discovery):
    library = next(Path(sys.prefix, "lib").glob("libfast[dr][dt]*.so"), None)  # libfastdds or libfastrtps
    if not library:
        pytest.skip("needs ROS from its wheels")
    with discovery():
        (variable,) = os.environ.keys() & {PROFILE, EARLIER_PROFILE}
    is_read = variable.encode() in library.read_bytes()
    assert is_read


@pytest.mark.parametrize(("variable", "value"), CHOICES)
def test_what_a_user_has_set_stays_and_is_named(discovery, variable, value):
    os.environ[variable] = value
    before = dict(os.environ)
    with discovery() as said, node_discovery():
        assert os.environ == before
    (notice,) = said
    assert "every interface" in notice
    assert variable in notice or value in notice


def test_a_profile_in_the_working_directory_stays(discovery, tmp_path):
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    with discovery() as said:
        assert is_untouched()
    assert "DEFAULT_FASTRTPS_PROFILES.xml" in said[0]


def test_a_ros_without_fast_dds_keeps_the_range_that_it_understands(discovery, tmp_path):
    os.environ = {"ROS_DISTRO": "jazzy", "AMENT_PREFIX_PATH": str(tmp_path)}  # noqa: B003
    with discovery():
        assert os.environ[RANGE] == "LOCALHOST"
    (tmp_path / "share/rmw_fastrtps_cpp").mkdir(parents=True)
    with discovery():
        assert os.environ[RANGE] == "SYSTEM_DEFAULT"


def test_peers_add_to_a_range_that_a_user_has_set(discovery):
    os.environ[RANGE] = "SUBNET"
    with discovery("127.0.0.2"):
        assert (os.environ[RANGE], len(in_profile("udpv4")), in_profile("allowlist")) == ("SUBNET", 2, [])


@pytest.mark.parametrize(
    ("ways", "filters"),
    [
        ([Way("127.0.1.1"), Way("127.0.2.1")], ["ON", "ON", "ON"]),
        ([Way("127.0.1.1", is_direct=False)], ["ON", "OFF"]),
        ([Way("127.0.1.1", is_direct=False), Way("127.0.2.1")], []),
    ],
)
def test_no_datagram_leaves_from_two_addresses(discovery, monkeypatch, ways, filters):
    monkeypatch.setattr("cloud_radar_ros.runtime.processes.discovery.ways_to", lambda _: ways)
    with discovery("127.0.0.2") as said:
        assert [each.get("netmask_filter") for each in in_profile("interface")] == filters
    assert ["every interface" in notice for notice in said] == [True] * (not filters)


@pytest.mark.parametrize(
    ("middleware", "advice"),
    [("rmw_cyclonedds_cpp", "ROS_STATIC_PEERS"), ("rmw_zenoh_cpp", "rmw_zenohd"), ("rmw_other", "own settings")],
)
def test_another_middleware_gets_only_advice_that_holds_for_it(discovery, middleware, advice):
    os.environ["RMW_IMPLEMENTATION"] = middleware
    with pytest.raises(InputError, match=advice) as refusal, discovery("127.0.0.1"):
        pass
    assert ("ROS_STATIC_PEERS" in str(refusal.value)) == ("cyclone" in middleware)


def test_peers_do_not_replace_a_users_profile(discovery):
    os.environ[PROFILE] = "mine.xml"
    with pytest.raises(InputError, match=f"{PROFILE} is set"), discovery("127.0.0.1"):
        pass


def test_an_empty_name_is_refused(discovery):
    with pytest.raises(InputError, match="no host is called ''"), discovery(""):
        pass
