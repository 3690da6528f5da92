uint32 id
bool confirmed
bool stationary           # it has stopped: it only breathes, is parked, or is remembered
float32 size_m            # how far its echoes scatter about its centre (standard deviation); near 0 for a point
geometry_msgs/Point position
geometry_msgs/Vector3 velocity
float64[36] covariance    # row-major, over x, y, z, vx, vy, vz
string[] sensors          # whose data went into this slot's estimate
string kind "unknown"     # person, vehicle or unknown
float32[3] extent         # length (along the heading), width and height in m, about the position; zeros for a point
float32 heading           # in rad, anticlockwise from +x
