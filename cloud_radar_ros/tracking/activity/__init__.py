"""Bodies in the sensors' activity: what they would echo, what they do, and what the site echoes without them."""
