# The state of every zone. One follows each fused slot, and they go on without frames, as a heartbeat.

std_msgs/Header header    # the instant that the states refer to
int64 frame               # that of the Targets with the same stamp; -1 if no slot was fused
ZoneState[] zones         # in the site file's order, without those to ignore
ZoneEvent[] events        # of this frame; the topic zone_events has them too, one by one
