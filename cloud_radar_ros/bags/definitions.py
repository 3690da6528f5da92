"""The message definitions that go into a bag. A test holds them to `msg/`, which is not installed without ROS."""

PACKAGE = "cloud_radar_ros/msg/"
TEXT = "std_msgs/msg/String"

_OURS = {
    "Allocation": (
        "int64 first_slot; float64 objective; float64 lower_bound; float32 solve_s; uint32 number; bool optimal; "
        "uint32[] targets; uint8[] selection; uint8[] value; uint32[] fronthaul_bits; uint32[] backhaul_bits; "
        "int16[] fronthaul_owner; int16[] backhaul_owner; uint16[] activity_bytes; uint32 epoch; uint32 stride 1"
    ),
    "Batch": (
        "int64 slot; float64 time_s; uint16 sensor; uint8 server; uint8 parts; float32[<=10] pose; "
        "Report[] reports; SpectralWindow[] windows"
    ),
    "Capacities": "int64 first_slot; uint32[] fronthaul; uint32[] backhaul",
    "Cue": "uint32 target; float32[4] state; float32 position_sigma_m; float32 speed_sigma_mps; float32 above_plane_m",
    "Cues": (
        "float64 time_s; float64 sent_s; float64 start_s; bool started; Cue[] cues; PoseCorrection[] corrections; "
        "uint32 epoch"
    ),
    "PoseCorrection": "uint32 sensor; float32 x_m; float32 y_m; float32 yaw_rad; float32 range_bias_m",
    "Report": "uint16 range; int16 doppler; int16 left; int8 up; uint8 snr",
    "SpectralWindow": (
        "uint8 CODEC_BINS=0; uint8 CODEC_COMPACT=1; uint8 CODEC_CLUSTERS=2; uint8 CODEC_ACTIVITY=3; "
        "uint32 target; float32 range_bin; float32 doppler_bin; float32 scale; uint32 offset; "
        "uint16 number; uint8 codec; uint8 bits; uint8 range_size; uint8 doppler_size; uint8 angle_first; "
        "uint8 angle_size; uint8 value; uint8[] data"
    ),
    "Status": (
        "std_msgs/Header header; string name; string role; bool finished; string[] counters; int64[] counts; "
        "string[] warnings"
    ),
    "Target": (
        "uint32 id; bool confirmed; bool stationary; float32 size_m; geometry_msgs/Point position; "
        "geometry_msgs/Vector3 velocity; float64[36] covariance; string[] sensors; "
        'string kind "unknown"; float32[3] extent; float32 heading'
    ),
    "Targets": (
        "std_msgs/Header header; int64 frame; float64 time_s; float32 latency_s; uint32 bits; Target[] targets"
    ),
    "ZoneEvent": (
        'string ENTER="enter"; string LEAVE="leave"; string LOST="lost"; std_msgs/Header header; int64 frame; '
        'float64 time_s; string zone; string event; uint32 target; string kind "unknown"'
    ),
    "ZoneState": (
        'string OCCUPIED="occupied"; string CLEAR="clear"; string UNKNOWN="unknown"; string name; '
        'string state "unknown"; uint16 people; uint16 vehicles; uint32[] targets; string reason'
    ),
    "Zones": "std_msgs/Header header; int64 frame; ZoneState[] zones; ZoneEvent[] events",
    # It never travels, so it exists only in bags.
    "RawFrame": "float64 time_s; bool damaged; float64[] pose; uint32[] shape; uint8[] cube; float64[] clipping",
}
_STANDARD = {
    "builtin_interfaces/msg/Time": "int32 sec; uint32 nanosec",
    "geometry_msgs/msg/Point": "float64 x; float64 y; float64 z",
    "geometry_msgs/msg/Vector3": "float64 x; float64 y; float64 z",
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp; string frame_id",
    TEXT: "string data",
}

DEFINITIONS = {
    name: fields.replace("; ", "\n") + "\n"
    for name, fields in ({PACKAGE + name: fields for name, fields in _OURS.items()} | _STANDARD).items()
}

_FIRST_ADDED = {
    "Allocation": "uint16[] activity_bytes",
    "Cue": "float32 above_plane_m",
    "Cues": "PoseCorrection[]",
    "Target": "string kind",
}
FIRST_DEFINITIONS = {
    PACKAGE + name: DEFINITIONS[PACKAGE + name].partition(added)[0] for name, added in _FIRST_ADDED.items()
}
"""Of the messages that have gained fields since the first release, for its bags that store no definitions."""
