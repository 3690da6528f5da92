"""Closes the nodes to every network but those of their peers, unless the user has configured the middleware.

ROS's range LOCALHOST only limits whom a process looks for: it adds a transport that listens everywhere, whatever the
profile says. So closed processes get the range SYSTEM_DEFAULT, and a profile that does all.
Cyclone DDS reads `ROS_STATIC_PEERS` but no such profile. rmw_zenoh reads neither: its routers join the hosts.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.dds_profile import closed_profile, open_profile, peer_locators
from cloud_radar_ros.runtime.processes.peers import LOOPBACK, peer_addresses, ways_to

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_FOR_FAST_DDS_3, _FOR_FAST_DDS_2 = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_FOUND_IN_FOLDER = "DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"
_OWN_WAYS = "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE"
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_WITHOUT_ALLOWLIST = "humble", "iron"
_FAST_DDS = "rmw_fastrtps_cpp"
_OTHER_WAYS = {
    "rmw_cyclonedds_cpp": "use ROS_STATIC_PEERS",
    "rmw_zenoh_cpp": "run rmw_zenohd on each host, with the other hosts' routers in its connect/endpoints",
}
_LARGEST_DOMAIN = 232


def domain_id() -> int:
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (domain.isascii() and domain.isdecimal() and int(domain) <= _LARGEST_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {domain!r}; allowed: a whole number from 0 to {_LARGEST_DOMAIN}")
    return int(domain)


@contextmanager
def run_discovery(folder: Path, peers: Sequence[str], processes: int, say: Callable[[str], None]) -> Iterator[None]:
    """Within the context, this process and its children listen only on loopback and towards the peers.

    Args:
        folder: for the profile, which a node that restarts reads again.
        processes: so many are looked for on each peer. `ROS_STATIC_PEERS` would try 32, at about 50 kbit/s.
        say: is told if the run is not as closed as that, and if nobody has chosen a range.
    """
    if peers:
        _check_middleware()
    addresses, cause = peer_addresses(peers), _users_choice()
    ways = [] if cause else ways_to(addresses)
    if len(ways) > 1 and not all(way.is_direct for way in ways):
        cause = "the peers lie behind several of them, and some beyond a router"  # see `closed_profile`
    for way in ways:
        if not way.has_link:
            say(f"warning: {way.address} has no link, so Fast DDS will not use it; start again once it has")
    locators = peer_locators(addresses, processes, domain_id())
    if cause:
        say(f"the nodes may listen on every interface, since {cause}; see docs/hosts.md")
        changes = _saved(open_profile(locators), folder) if peers else {}
        changes[RANGE] = os.environ.get(RANGE) or "LOCALHOST"
    else:
        if not (peers or os.environ.get(RANGE)):
            say(f"discovery stays on this host; to reach others, give --peers or set {RANGE}=SUBNET")
        changes = _closing(closed_profile(locators, [LOOPBACK, *ways], _shares_memory()), folder)
    with _environment(changes):
        yield


@contextmanager
def node_discovery() -> Iterator[None]:
    """A process that makes its first node within the context listens only on loopback. Under `run`, all is settled."""
    if _users_choice():
        yield
        return
    with TemporaryDirectory(prefix="cloud-radar-") as folder:
        # It is not undone: by then the middleware has threads, beside which the environment must not change.
        os.environ.update(_closing(closed_profile([], [LOOPBACK], _shares_memory()), Path(folder)))
        yield


def _users_choice() -> str | None:
    """Why the middleware is left as it is, if it is."""
    if "fastrtps" not in (middleware := _middleware()):
        return f"the middleware is {middleware}"
    if (distribution := os.environ.get("ROS_DISTRO")) in _WITHOUT_ALLOWLIST:
        return f"the Fast DDS of {distribution} is too old"
    for variable in (_FOR_FAST_DDS_3, _FOR_FAST_DDS_2, *_OWN_WAYS):
        if os.environ.get(variable):
            return f"{variable} is set"
    if (transports := os.environ.get(_TRANSPORTS) or "DEFAULT") not in ("DEFAULT", "UDPv4"):
        return f"{_TRANSPORTS} is {transports}"
    for name in _FOUND_IN_FOLDER if os.environ.get("SKIP_DEFAULT_XML_FILE") != "1" else ():
        if os.path.exists(name):  # noqa: PTH110 (Path.exists raises in a folder that cannot be read)
            return f"the working directory holds {name}"
    if (reach := os.environ.get(RANGE) or "LOCALHOST") != "LOCALHOST":
        return f"{RANGE} is {reach}, not LOCALHOST"
    return None


def _middleware() -> str:
    """ROS's default is Fast DDS wherever that is installed, as it is with the wheels, which set no ROS_DISTRO."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    installed = not os.environ.get("ROS_DISTRO") or any(Path(each, "share", _FAST_DDS).is_dir() for each in prefixes)
    return os.environ.get("RMW_IMPLEMENTATION") or (_FAST_DDS if installed else "not Fast DDS")


def _shares_memory() -> bool:
    """Only if asked to. It hides topics from other users, and its health checks go by a clock that may be set."""
    return os.environ.get(_TRANSPORTS) == "DEFAULT"


def _closing(profile: str, folder: Path) -> dict[str, str]:
    """On Jazzy, ROS_LOCALHOST_ONLY would bring the range LOCALHOST back."""
    earlier = {"ROS_LOCALHOST_ONLY": ""} if os.environ.get("ROS_LOCALHOST_ONLY") else {}
    return _saved(profile, folder) | {RANGE: "SYSTEM_DEFAULT"} | earlier


def _saved(profile: str, folder: Path) -> dict[str, str]:
    """The variable that makes Fast DDS read the profile."""
    path = folder / "dds.xml"
    path.write_text(profile, encoding="utf-8")
    return {_FOR_FAST_DDS_2 if _has_fast_dds_2() else _FOR_FAST_DDS_3: str(path)}


def _has_fast_dds_2() -> bool:
    """Fast DDS 2 still had its earlier name, and so has its wheel."""
    from importlib.metadata import distributions

    with_2 = (*_WITHOUT_ALLOWLIST, "jazzy")
    return os.environ.get("ROS_DISTRO") in with_2 or any(distributions(name="ros-fastrtps"))


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _check_middleware() -> None:
    if "fastrtps" not in (middleware := os.environ.get("RMW_IMPLEMENTATION") or _FAST_DDS):
        cure = _OTHER_WAYS.get(middleware, "name the hosts in that middleware's own settings")
        problem = f"--peers configures Fast DDS, but RMW_IMPLEMENTATION is set to {middleware}"
        raise InputError(f"{problem}; unset it, or {cure}")
    for variable in (_FOR_FAST_DDS_3, _FOR_FAST_DDS_2):
        if os.environ.get(variable):
            raise InputError(f"--peers configures Fast DDS, but {variable} is set; unset it, or use ROS_STATIC_PEERS")
