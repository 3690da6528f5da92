"""Static peers: how nodes find other hosts without multicast, and without filling a narrow link.

With `ROS_STATIC_PEERS`, each process announces itself to 32 ports of each peer every 3 s, which takes about
50 kbit/s. The Fast DDS profile written here names only the ports that the site's nodes can have, and speaks less often.
Cyclone DDS reads `ROS_STATIC_PEERS` but no such profile. rmw_zenoh reads neither: its routers join the hosts.
"""

import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cloud_radar_ros.errors import InputError

_FOR_FAST_DDS_3, _FOR_FAST_DDS_2 = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")
_OTHER_WAYS = {
    "rmw_cyclonedds_cpp": "use ROS_STATIC_PEERS",
    "rmw_zenoh_cpp": "run rmw_zenohd on each host, with the other hosts' routers in its connect/endpoints",
}
_MOST_PROCESSES = 32  # on one host, as for ROS's LOCALHOST range
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="cloud_radar" is_default_profile="true"><rtps><builtin>
    <discovery_config>
      <leaseAnnouncement><sec>6</sec></leaseAnnouncement>
      <leaseDuration><sec>30</sec></leaseDuration>
    </discovery_config>
    <initialPeersList>{locators}</initialPeersList>
  </builtin></rtps></participant>
</profiles>
"""


@contextmanager
def static_peers(peers: Sequence[str], processes: int) -> Iterator[None]:
    """Within the context, this process and its children look for so many ROS processes on each peer."""
    if not peers:
        yield
        return
    _check_middleware()
    domain = int(os.environ.get("ROS_DOMAIN_ID") or 0)
    # The discovery ports of a host's first participants (RTPS 2.5, section 9.6.2.3).
    ports = [7410 + 250 * domain + 2 * participant for participant in range(min(processes, _MOST_PROCESSES))]
    locators = "".join(
        f"<locator><udpv4><address>{address}</address><port>{port}</port></udpv4></locator>"
        for address in dict.fromkeys(map(_address, peers))
        for port in ports
    )
    with TemporaryDirectory(prefix="cloud-radar-") as folder:
        profile = Path(folder, "peers.xml")
        profile.write_text(_PROFILE.format(locators=locators), encoding="utf-8")
        variable = _FOR_FAST_DDS_2 if _has_fast_dds_2() else _FOR_FAST_DDS_3
        os.environ[variable] = str(profile)
        try:
            yield
        finally:
            del os.environ[variable]


def heeds_discovery_range() -> bool:
    """Humble is older than that variable, and Zenoh goes by its routers."""
    return os.environ.get("ROS_DISTRO") != "humble" and "zenoh" not in os.environ.get("RMW_IMPLEMENTATION", "")


def _has_fast_dds_2() -> bool:
    """ROS's wheels set no ROS_DISTRO. Fast DDS 2 still had its earlier name, and so has its wheel."""
    from importlib.metadata import distributions  # slow to import, and only --peers needs it

    return os.environ.get("ROS_DISTRO") in _WITH_FAST_DDS_2 or any(distributions(name="ros-fastrtps"))


def _check_middleware() -> None:
    middleware = os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    if "fastrtps" not in middleware:
        cure = _OTHER_WAYS.get(middleware, "name the hosts in that middleware's own settings")
        problem = f"--peers configures Fast DDS, but RMW_IMPLEMENTATION is set to {middleware}"
        raise InputError(f"{problem}; unset it, or {cure}")
    for variable in (_FOR_FAST_DDS_3, _FOR_FAST_DDS_2):
        if os.environ.get(variable):
            raise InputError(f"--peers configures Fast DDS, but {variable} is set; unset it, or use ROS_STATIC_PEERS")


def _address(peer: str) -> str:
    try:
        if peer:  # an empty name would resolve to 0.0.0.0
            return socket.gethostbyname(peer)
    except (OSError, UnicodeError):
        pass
    raise InputError(f"--peers: no host is called {peer!r}; allowed: an IPv4 address, or a name that has one")
