"""Turns the `network` section into capacities."""

from math import ceil, floor

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.simulation.radio import Radio
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.limits import check_radio_size
from cloud_radar_ros.site.schema import SiteFile
from cloud_radar_ros.wire.messages import Capacities
from cloud_radar_ros.wire.sizes import BATCH_HEADER_BYTES, REPORT_BYTES

AMPLE_BITS = 10**9  # per slot and hop: more than sensors can send, and every budget still fits a uint32
_LEAST_REPORTS = 3
_BLOCKS_PER_TEN_NODES = 40  # a block is at most a quarter of an equal share, and round rates divide evenly


def simulated_radio(site: SiteFile, document: Document) -> Radio | None:
    network = site.network
    if network.radio is None:
        return None
    for key in ("fronthaul_bps", "backhaul_bps", "blocks"):
        if getattr(network, key) is not None:
            raise document.error(("network", key), "cannot go with radio, which decides the capacities; keep one")
    servers = []
    for index, server in enumerate(network.edge_servers):
        if server.position is None:
            problem = "the radio needs every server's place; write {name: ..., position: [x, y, z]}"
            raise document.error(("network", "edge_servers", index), problem)
        servers.append(server.position)
    sensors = [sensor.position for sensor in site.sensors]
    check_radio_size(network.radio, len(sensors), len(servers), document)
    return Radio(network.radio, sensors, servers, network.fusion_center_position, site.slot_s)


def fixed_capacities(site: SiteFile, document: Document) -> Capacities:
    """Each hop's band in equal blocks, which carry the same on every link."""
    network = site.network
    sensors, servers = len(site.sensors), len(network.edge_servers)
    blocks = network.blocks or _BLOCKS_PER_TEN_NODES * ceil(max(sensors, servers) / 10)
    if blocks < sensors:
        raise document.error(("network", "blocks"), f"must be at least {sensors}, so that each sensor can have one")

    least_bits = 8 * (network.overhead_bytes + BATCH_HEADER_BYTES + _LEAST_REPORTS * REPORT_BYTES)

    def block_bits(key: str, rate_bps: float | None) -> int:
        band = AMPLE_BITS if rate_bps is None else min(rate_bps * site.slot_s, AMPLE_BITS)
        bits = floor(band / blocks + 1e-6)  # a rounding error must not cost a bit
        # Blocks go to sensors on the fronthaul, and to servers, which pool them, on the backhaul.
        share = blocks // sensors if key == "fronthaul_bps" else blocks / sensors
        if bits * share < least_bits:
            problem = (
                f"{rate_bps:g} bit/s cannot carry a header and {_LEAST_REPORTS} reports from each sensor in each slot; "
                f"give at least {ceil(least_bits / share) * blocks / site.slot_s:.0f}, or a longer slot_s"
            )
            raise document.error(("network", key), problem)
        return bits

    fronthaul = block_bits("fronthaul_bps", network.fronthaul_bps)
    backhaul = block_bits("backhaul_bps", network.backhaul_bps)
    if site.planning.backhaul_rule == "capacity" and fronthaul > backhaul * blocks:
        problem = (
            "under this rule nothing can be sent, because one fronthaul block exceeds the whole backhaul; "
            "use flow, or give a lower network.fronthaul_bps"
        )
        raise document.error(("planning", "backhaul_rule"), problem)
    return Capacities(0, Band.even(fronthaul, sensors, servers, blocks), Band.even(backhaul, servers, blocks))
