# Who sends what. A plan stays in force until one with a higher number starts.
# A sensor's own copy holds only its row of each [sensor] array, and neither backhaul nor owners.

int64 first_slot
float64 objective          # the planned sum of bounds, lowered by hysteresis; NaN for shares that no solver chose
float64 lower_bound        # no plan can do better than this
float32 solve_s
uint32 number
bool optimal
uint32[] targets           # ids
uint8[] selection          # [sensor][target]: 0 sends nothing, n sends the n-th largest of the site's window shapes
uint8[] value              # [sensor][target]: 255 times this view's share of the target's information
uint32[] fronthaul_bits    # [sensor][server]: budget per slot
uint32[] backhaul_bits     # [server]: budget per slot
int16[] fronthaul_owner    # [block]: sensor * servers + server, or -1
int16[] backhaul_owner     # [block]: server, or -1
uint16[] activity_bytes    # [sensor]: what it spends on activity before any window; empty where none has a grant
uint32 epoch               # as in the cues; a plan holds only while they carry the same
uint32 stride 1            # one frame in so many is sent and fused; above 1 while the fusion center is short of CPU
