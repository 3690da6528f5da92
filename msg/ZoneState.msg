# Whether anybody is in one zone (docs/zones.md).

string OCCUPIED="occupied"
string CLEAR="clear"
string UNKNOWN="unknown"

string name               # as in the site file
string state "unknown"    # occupied, clear or unknown
uint16 people
uint16 vehicles
uint32[] targets          # ids of the confirmed bodies inside, also of those whose kind is unknown
string reason             # why the state is unknown; empty otherwise
