# Where a target is expected, in `map`.

uint32 target
float32[4] state          # x, y in m; vx, vy in m/s
float32 position_sigma_m
float32 speed_sigma_mps
float32 above_plane_m     # the height of the target's echoes above tracking.plane_height_m
