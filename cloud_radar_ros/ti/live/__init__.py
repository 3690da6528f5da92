"""Boards on their cables, as sources of frames."""
