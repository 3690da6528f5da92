"""Who sends what, and when that is decided again."""
