"""Static peers: how nodes find other hosts without multicast, and without filling a narrow link.

With `ROS_STATIC_PEERS`, each process announces itself to 32 ports of each peer every 3 s, which takes about
50 kbit/s. The Fast DDS profile written here names only the ports that the site's nodes can have, and speaks less often.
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
        variable = _FOR_FAST_DDS_2 if os.environ.get("ROS_DISTRO") in _WITH_FAST_DDS_2 else _FOR_FAST_DDS_3
        os.environ[variable] = str(profile)
        try:
            yield
        finally:
            del os.environ[variable]


def _check_middleware() -> None:
    others = [variable for variable in (_FOR_FAST_DDS_3, _FOR_FAST_DDS_2) if os.environ.get(variable)]
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        others.append("RMW_IMPLEMENTATION")
    if others:
        raise InputError(f"--peers configures Fast DDS, but {others[0]} is set; unset it, or use ROS_STATIC_PEERS")


def _address(peer: str) -> str:
    try:
        if peer:  # an empty name would resolve to 0.0.0.0
            return socket.gethostbyname(peer)
    except (OSError, UnicodeError):
        pass
    raise InputError(f"--peers: no host is called {peer!r}; allowed: an IPv4 address, or a name that has one")
