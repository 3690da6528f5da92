"""What a recorded run achieved, and what held it back. Start at `recording.Review`."""
