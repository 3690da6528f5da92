"""The fault simulator: the real roles on simulated hosts and links, through seeded schedules of faults."""
