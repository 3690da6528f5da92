"""The capture card: its protocol, its packets and its files."""
