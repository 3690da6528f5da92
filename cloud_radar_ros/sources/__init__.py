"""One entry for each kind of source."""
