"""The keys of a site's live sources."""

from ipaddress import IPv4Address
from os.path import realpath
from typing import Annotated

from pydantic import AfterValidator, Field, model_validator

from cloud_radar_ros.settings import Settings
from cloud_radar_ros.ti.dca1000.card import COMMAND_PORT, DATA_PORT


def unicast_address(text: str) -> str:
    try:
        address = IPv4Address(text.strip())
    except ValueError:
        raise ValueError(f"{text!r} is no IPv4 address; write four numbers with dots between them") from None
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise ValueError(f"{text!r} is not the address of one device")
    return str(address)


def _port_name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError(f"{text!r} is no serial port; give a path, best one in /dev/serial/by-id")
    return text


Address = Annotated[str, AfterValidator(unicast_address)]
PortName = Annotated[str, AfterValidator(_port_name)]


class BoardSettings(Settings):
    cli_port: PortName | None = None
    """The board's command port, best by its name in /dev/serial/by-id. Without it, the board is only listened to."""
    line_delay_s: float = Field(0.0, ge=0, le=5)
    """A pause after each command, for firmware that accepts every line and then fails to start."""
    start_delay_s: float = Field(0.0, ge=0, le=60)
    """Where in the frame period this board starts. Different values keep boards' chirps and packets apart."""
    cli_baud: int | None = Field(None, ge=9600, le=12_000_000)
    """Of the command port after a reset. By default 115200, or 921600 with a profile for TI's studio_cli firmware."""


class CardSourceSettings(BoardSettings):
    """A board whose raw samples come through a DCA1000."""

    cli_port: PortName
    """The board's command port. A name in /dev/serial/by-id survives replugging."""
    card_address: Address
    """The card's IPv4 address."""
    host_address: Address
    """This host's address, to which the card sends."""
    command_port: int = Field(COMMAND_PORT, ge=1, le=65_535)
    """UDP, on both the card and the host. Cards that send to one host address each need their own."""
    data_port: int = Field(DATA_PORT, ge=1, le=65_535)
    """UDP, on the host. Cards that send to one host address each need their own."""
    packet_delay_us: float = Field(25.0, ge=5, le=500)
    """The card's pause between packets; it sends at most 11648 / (12 + delay) Mbit/s."""
    wait_for_tail: bool = False
    """Wait a period for the last samples of each frame, which the card holds back, instead of leaving them zero."""

    @model_validator(mode="after")
    def _distinct(self) -> "CardSourceSettings":
        if self.card_address == self.host_address:
            raise ValueError("card_address and host_address must differ")
        if self.command_port == self.data_port:
            raise ValueError("command_port and data_port must differ")
        return self


class UartSourceSettings(BoardSettings):
    """A board without a card, whose firmware sends points."""

    data_port: PortName
    """The board's data port; the same as cli_port on boards that have only one."""
    baud: int | None = Field(None, ge=9600, le=12_000_000)
    """Of the data port. By default what the profile sets, or else the firmware's usual rate."""

    @property
    def has_one_port(self) -> bool:
        """Whether commands and points share it, under whichever names."""
        return self.cli_port is not None and realpath(self.cli_port) == realpath(self.data_port)
