# What the site has found out about where a sensor really is. Each is added to what the site file says.

uint32 sensor         # its place in the site file
float32 x_m
float32 y_m
float32 yaw_rad
float32 range_bias_m
