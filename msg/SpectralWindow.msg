# A range-Doppler patch of one frame's spectrum over the virtual channels, or a fragment of one.

uint8 CODEC_BINS=0      # DFT bins on all three axes, as in the paper
uint8 CODEC_COMPACT=1   # three polynomials each along Doppler and range, about the exact centre (docs/method.md)
# From a board without a card: how many points each of the frame's reports stands for, and their spread (docs/method.md)
uint8 CODEC_CLUSTERS=2
uint8 CODEC_ACTIVITY=3  # the power of all that moves or breathes, by range and direction (docs/method.md)

uint32 target           # the cue that it answers; 0 for a candidate that no target claims
float32 range_bin       # centre of the patch
float32 doppler_bin     # centre of the patch; positive recedes
float32 scale           # one quantiser step, in standard deviations of the complex noise
uint32 offset           # where `data` begins in the whole payload, in bytes
uint16 number           # counts the frame's windows; fragments of one window share it
uint8 codec
uint8 bits              # for each of I and Q
uint8 range_size        # bins, or polynomials
uint8 doppler_size
uint8 angle_first       # first angle bin kept; bins wrap round
uint8 angle_size
uint8 value             # how much it matters; senders shed the lowest first
uint8[] data            # [Doppler][angle][range][I, Q], each plus 2^(bits-1) - 1, most significant bit first
