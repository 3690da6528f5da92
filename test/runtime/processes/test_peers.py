"""The profile behind `run --peers`. Nothing is sent here."""

import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.peers import static_peers

PROFILE, EARLIER_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for variable in (PROFILE, EARLIER_PROFILE, "RMW_IMPLEMENTATION", "ROS_DISTRO"):
        monkeypatch.delenv(variable, raising=False)


def test_the_profile_names_each_peers_first_ports_and_is_removed(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "2")
    with static_peers(["127.0.0.1", "127.0.0.2", "127.0.0.1"], processes=2):
        (variable,) = os.environ.keys() & {PROFILE, EARLIER_PROFILE}
        profile = Path(os.environ[variable])
        locators = [[part.text for part in each] for each in ElementTree.parse(profile).iterfind(".//{*}udpv4")]
    assert locators == [[address, port] for address in ("127.0.0.1", "127.0.0.2") for port in ("7910", "7912")]
    assert not profile.exists()
    assert variable not in os.environ


def test_the_installed_fast_dds_reads_the_variable_that_is_set():
    library = next(Path(sys.prefix, "lib").glob("libfast[dr][dt]*.so"), None)  # libfastdds or libfastrtps
    if not library:
        pytest.skip("needs ROS from its wheels")
    with static_peers(["127.0.0.1"], processes=2):
        (variable,) = os.environ.keys() & {PROFILE, EARLIER_PROFILE}
    is_read = variable.encode() in library.read_bytes()
    assert is_read


@pytest.mark.parametrize(
    ("middleware", "advice"),
    [("rmw_cyclonedds_cpp", "ROS_STATIC_PEERS"), ("rmw_zenoh_cpp", "rmw_zenohd"), ("rmw_other", "own settings")],
)
def test_another_middleware_gets_only_advice_that_holds_for_it(monkeypatch, middleware, advice):
    monkeypatch.setenv("RMW_IMPLEMENTATION", middleware)
    with pytest.raises(InputError, match=advice) as refusal, static_peers(["127.0.0.1"], processes=2):
        pass
    assert ("ROS_STATIC_PEERS" in str(refusal.value)) == ("cyclone" in middleware)


@pytest.mark.parametrize(("variable", "value"), [(PROFILE, "mine.xml"), ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")])
def test_a_users_own_middleware_settings_are_not_overridden(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"{variable} is set"), static_peers(["127.0.0.1"], processes=2):
        pass


def test_an_empty_name_is_refused():
    with pytest.raises(InputError, match="no host is called ''"), static_peers([""], processes=2):
        pass
