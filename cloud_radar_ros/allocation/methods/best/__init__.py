"""The allocator `best`."""
