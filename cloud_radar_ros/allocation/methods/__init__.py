"""The allocators that come with the package, and what they share."""
