"""Point clouds of other drivers: from a topic, a bag or a table."""
