# Sent to the sensors, so that they cut windows where targets are: after each frame, or on narrow links when needed.

float64 time_s    # the instant that the states refer to, on the ROS clock
float64 sent_s    # the fusion center's clock as it sent this, by which sensors check theirs
float64 start_s   # when captures and simulated scenes begin, on the ROS clock
bool started      # false while the fusion center waits for the sensors' greetings
Cue[] cues
PoseCorrection[] corrections   # of the sensors that are not where the site file says
uint32 epoch      # changes when the fusion center starts, and when its clock steps
