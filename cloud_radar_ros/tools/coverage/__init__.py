"""Where a site's radars would see a person, from its file alone. No source is opened. Start at `floor`."""
