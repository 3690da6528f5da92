"""The hosts that `--peers` names, and the addresses of this one that lead to them. Nothing is sent here."""

import socket
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface

from cloud_radar_ros.errors import InputError

_GET_FLAGS, _GET_ADDRESS, _GET_NETMASK = 0x8913, 0x8915, 0x891B  # netdevice(7)
_RUNNING = 0x40


@dataclass(frozen=True)
class Way:
    """An address of this host.

    Attributes:
        is_direct: all peers that it leads to lie within its subnet.
        has_link: its interface is up, and has a carrier.
    """

    address: str
    is_direct: bool = True
    has_link: bool = True


LOOPBACK = Way("127.0.0.1")


def peer_addresses(peers: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(map(_address, peers)))


def ways_to(peers: Sequence[str]) -> list[Way]:
    """By the kernel's routes to these addresses. Loopback is left out."""
    served: dict[str, list[IPv4Address]] = {}
    for peer in peers:
        if not IPv4Address(peer).is_loopback:
            served.setdefault(_source(peer), []).append(IPv4Address(peer))
    return [_way(address, its_peers) for address, its_peers in served.items()]


def _address(peer: str) -> str:
    try:
        if peer:  # an empty name would resolve to 0.0.0.0
            return socket.gethostbyname(peer)
    except (OSError, UnicodeError):
        pass
    raise InputError(f"--peers: no host is called {peer!r}; allowed: an IPv4 address, or a name that has one")


def _source(peer: str) -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((peer, 7400))  # for UDP, this only looks up the route
        except OSError as error:
            raise InputError(f"--peers: no route leads to {peer} ({error.strerror}); bring its network up") from None
        return str(probe.getsockname()[0])


def _way(address: str, peers: Sequence[IPv4Address]) -> Way:
    for _, device in socket.if_nameindex():
        with suppress(OSError):  # it has no IPv4 address
            if socket.inet_ntoa(_ask(_GET_ADDRESS, device, address)[4:8]) == address:
                netmask = socket.inet_ntoa(_ask(_GET_NETMASK, device, address)[4:8])
                subnet = IPv4Interface(f"{address}/{netmask}").network
                (flags,) = struct.unpack_from("H", _ask(_GET_FLAGS, device, address))
                return Way(address, all(peer in subnet for peer in peers), bool(flags & _RUNNING))
    return Way(address, is_direct=False)


def _ask(request: int, device: str, address: str) -> bytes:
    """Of a device with several addresses, Linux answers for the one that is given."""
    from fcntl import ioctl  # Windows has none, and no `run` either

    question = struct.pack("16sH2x4s16x", device.encode(), socket.AF_INET, socket.inet_aton(address))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        return ioctl(probe, request, question)[16:]
