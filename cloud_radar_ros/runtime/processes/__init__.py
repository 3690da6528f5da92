"""A site as ROS 2 processes: starting, feeding, watching and ending them."""
