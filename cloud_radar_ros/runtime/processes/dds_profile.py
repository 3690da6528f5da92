"""Profiles for Fast DDS 2.14 and 3: whom a process looks for, and on which addresses it listens."""

from collections.abc import Sequence

from cloud_radar_ros.runtime.processes.peers import Way

_MOST_ON_PEER = 32  # processes, as for ROS's LOCALHOST range
_MOST_ON_HOST = 100  # Fast DDS tries no more ports than these
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">{descriptors}
  <participant profile_name="cloud_radar" is_default_profile="true"><rtps>{transports}
    <builtin>
      <discovery_config>
        <leaseAnnouncement><sec>{period_s}</sec></leaseAnnouncement>
        <leaseDuration><sec>{lease_s}</sec></leaseDuration>{first}
      </discovery_config>{listening}
      <initialPeersList>{locators}</initialPeersList>
    </builtin>
  </rtps></participant>
</profiles>
"""
_DESCRIPTORS = """
  <transport_descriptors>
    <transport_descriptor><transport_id>memory</transport_id><type>SHM</type></transport_descriptor>
    <transport_descriptor>
      <transport_id>udp</transport_id><type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
      <maxInitialPeersRange>{ports}</maxInitialPeersRange>
      <interfaces><allowlist>{interfaces}</allowlist></interfaces>
    </transport_descriptor>
  </transport_descriptors>"""
_TRANSPORTS = """
    <useBuiltinTransports>false</useBuiltinTransports>
    <userTransports>{memory}<transport_id>udp</transport_id></userTransports>"""
# Processes that start together can miss each other's five usual announcements, which take only half a second.
_FIRST_ANNOUNCEMENTS = """
        <initialAnnouncements>
          <count>10</count><period><sec>0</sec><nanosec>500000000</nanosec></period>
        </initialAnnouncements>"""
_NO_MULTICAST = "<metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>"


def peer_locators(peers: Sequence[str], processes: int, domain: int) -> list[str]:
    """The discovery ports of so many processes on each peer (RTPS 2.5, section 9.6.2.3)."""
    ports = [7410 + 250 * domain + 2 * participant for participant in range(min(processes, _MOST_ON_PEER))]
    return [f"<address>{address}</address><port>{port}</port>" for address in peers for port in ports]


def open_profile(locators: Sequence[str]) -> str:
    """It only adds peers to what ROS's discovery range gives, and so listens everywhere."""
    return _profile(locators, bool(locators), descriptors="", transports="", listening="")


def closed_profile(locators: Sequence[str], ways: Sequence[Way], shared_memory: bool) -> str:
    """It listens on these addresses alone, and finds this host's processes through loopback, whatever their range.

    Fast DDS sends each datagram once from every address. The netmask filter leaves only the one that leads there.
    """
    interfaces = "".join(
        f'<interface name="{way.address}" netmask_filter="{"ON" if way.is_direct else "OFF"}"/>' for way in ways
    )
    return _profile(
        [*locators, "<address>127.0.0.1</address>"],
        bool(locators),
        descriptors=_DESCRIPTORS.format(ports=_MOST_ON_HOST, interfaces=interfaces),
        transports=_TRANSPORTS.format(memory="<transport_id>memory</transport_id>" if shared_memory else ""),
        listening=_NO_MULTICAST,
    )


def _profile(locators: Sequence[str], has_peers: bool, **parts: str) -> str:
    """A tool that only multicasts learns of us by our next announcement. Over a narrow link, those must be rare."""
    period_s, lease_s = (20, 65) if has_peers else (1, 20)
    first = _FIRST_ANNOUNCEMENTS if has_peers else ""
    listed = "".join(f"<locator><udpv4>{locator}</udpv4></locator>" for locator in locators)
    return _PROFILE.format(period_s=period_s, lease_s=lease_s, first=first, locators=listed, **parts)
