"""From a cube or a board's points to candidates."""
