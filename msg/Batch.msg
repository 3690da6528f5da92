# What one sensor sends through one edge server in one slot. The same message crosses both hops.

int64 slot
float64 time_s            # middle of the frame's chirps, on the ROS clock; in a greeting, the start if known, or 0;
                          # or -n from a sensor that is short of CPU, and sends one frame in n
uint16 sensor             # position in the site file's list; 65535 in an idle server's heartbeat
uint8 server              # position in the site file's list
uint8 parts               # batches that this frame is split into; 0 is a greeting without a frame
float32[<=10] pose        # x y z, quaternion x y z w, velocity x y z in `map`; empty: as the site file says
Report[] reports
SpectralWindow[] windows
