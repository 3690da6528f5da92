# A confirmed body has entered a zone, has left it, or was lost inside.

string ENTER="enter"
string LEAVE="leave"
string LOST="lost"

std_msgs/Header header    # as in the Targets of the same frame
int64 frame
float64 time_s            # the header's instant, in seconds since the start
string zone
string event              # enter, leave or lost
uint32 target             # id
string kind "unknown"     # person, vehicle or unknown
