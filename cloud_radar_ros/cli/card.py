"""`cloud-radar card`: finds a DCA1000 at an address, or gives it new ones."""

import argparse
import re
import socket
from contextlib import closing

from cloud_radar_ros.cli.arguments import whole_number
from cloud_radar_ros.cli.notices import say
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.dca1000.card import COMMAND_PORT, DATA_PORT, Card
from cloud_radar_ros.ti.live.settings import unicast_address

_port = whole_number(1, 65_535, "a port")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("address", type=_address, metavar="CARD", help="the card's present address")
    add("--host", type=_address, required=True, metavar="ADDRESS", help="this host's address, to which it now sends")
    add("--command-port", type=_port, default=COMMAND_PORT, metavar="PORT", help="its present one (%(default)s)")
    add = parser.add_argument_group("new settings, which the card keeps").add_argument
    add("--set-address", type=_address, metavar="ADDRESS", help="the card's address (default: unchanged)")
    add("--set-host", type=_address, metavar="ADDRESS", help="the address that it sends to (default: unchanged)")
    add("--set-command-port", type=_port, metavar="PORT", help="(default: unchanged)")
    add("--set-data-port", type=_port, metavar="PORT", help=f"(default: {DATA_PORT})")
    add("--set-mac", type=_mac, metavar="MAC", help="(default: a local one, made from the card's address)")
    add("--yes", action="store_true", help="do not ask first")


def main(arguments: argparse.Namespace) -> int:
    address, host = arguments.set_address or arguments.address, arguments.set_host or arguments.host
    command_port = arguments.set_command_port or arguments.command_port
    data_port = arguments.set_data_port or DATA_PORT
    mac = arguments.set_mac or b"\2\0" + socket.inet_aton(address)  # cards leave the factory with one MAC, too
    changing = any(value for key, value in vars(arguments).items() if key.startswith("set_"))
    if address == host or arguments.address == arguments.host:
        raise InputError("the card's address and the host's must differ")
    if changing and command_port == data_port:
        raise InputError("the command port and the data port must differ")

    with closing(Card(arguments.address, arguments.host, arguments.command_port)) as card:
        card.probe()
        print(f"The card at {arguments.address}:{arguments.command_port} answers {arguments.host}.")
        print(f"Its FPGA has version {card.version()}.")
        if not changing:
            return 0
        print(
            f"\nIts EEPROM will hold the MAC {mac.hex(':')} and these settings, for the site file:\n"
            f"  card_address: {address}\n  host_address: {host}\n"
            f"  command_port: {command_port}\n  data_port: {data_port}\n"
            "Note them, because a card cannot be asked for them. Only this card may be connected."
        )
        if address.rpartition(".")[0] != host.rpartition(".")[0]:
            print("The two addresses differ before their last number; the card must be in the host's subnet.")
        if not (arguments.yes or _agrees()):
            say("nothing was written; answer yes, or give --yes")
            return 1
        card.write_addresses(address, host, mac, command_port, data_port)
    print("Written. Set switch SW2.6 to use the EEPROM's addresses, and power-cycle the card.")
    return 0


def _agrees() -> bool:
    try:
        return input("Write them? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _address(text: str) -> str:
    try:
        return unicast_address(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _mac(text: str) -> bytes:
    if not re.fullmatch(r"[0-9a-f][02468ace]([:-][0-9a-f]{2}){5}", text.lower()):
        raise argparse.ArgumentTypeError(f"{text!r} is no MAC of one device, such as 02:00:00:00:00:01")
    return bytes.fromhex(re.sub("[:-]", "", text))
