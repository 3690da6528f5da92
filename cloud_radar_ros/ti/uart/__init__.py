"""The points that a board's firmware sends on its data port."""
