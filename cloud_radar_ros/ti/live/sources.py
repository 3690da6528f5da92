"""Boards as sources of frames: raw samples through a DCA1000, or the firmware's points through its data port."""

from cloud_radar_ros.ti.live.card_source import CardSource
from cloud_radar_ros.ti.live.uart_source import UartSource

__all__ = ["CardSource", "UartSource"]
