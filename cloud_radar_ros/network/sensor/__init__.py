"""The sensor's role."""
