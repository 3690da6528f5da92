"""TI's configuration files, in all their dialects."""
