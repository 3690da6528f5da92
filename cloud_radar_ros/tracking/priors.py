"""All that the tracker assumes before it has seen anything, in seconds and metres, each with its source.

*Recordings* are the real point clouds of docs/figures.md, and *scenes* the synthetic captures there. A pair of values
is for a reflector and for a person, unless it says otherwise.
"""

from math import log

# Motion

ACCELERATION_LASTS_S = 0.05
"""Going straight, the density of the process noise is this times `acceleration_mps2` squared. By definition."""
TURNING_NOISE = 40.0
"""Times that density. A walker turns round in half a second: (2 × 1.1 m/s)² / 0.5 s, shared by two axes."""
TURN_LASTS_S = 0.5
"""The mean time in the turning mode: that half second."""
TURNS_PER_S = 0.03, 0.4
"""In the recordings, a walker turns every 2 to 5 s. Machines change their course more gently."""
STANDING_SPEED_MPS, STANDING_TIME_S = 0.12, 0.15
"""The speed of a body that stays in its place, and how soon it forgets it: a sway of a few centimetres a second."""
STOPS_PER_S, STARTS_PER_S = 2.0, 0.7
"""Of a body that is slow enough to stop, and of one that stands. A stop takes a step, and most pauses a second."""
STOPPING_SPEED_MPS = 0.45, 0.9
"""From which a body can stop between two echoes. A person does within one step."""
SHIFT_M = 0.02, 0.02, 0.25
"""How far a person's echoes shift in a second, beyond what their speeds say: standing, going straight and turning.

The last is half the body's width. Chosen on the scenes; twice the others costs a fifth of the accuracy."""
SETTLING_S = 0.5
"""A newcomer's first speeds may be a leg's, so it counts as turning for so long: one step."""
STRIDE_S, SLOWEST_WALK_MPS = 1.0, 0.35
"""Somebody who gets on more slowly than this, over the time of a stride, stands. The recordings walk at 0.4 or more."""
WALKING_SPEED_MPS = 1.2
"""Standard deviation of a radial speed that nothing has told yet. People walk at 1 to 1.5 m/s."""
FASTEST_MPS = 3.0
"""Standard deviation of a newcomer's velocity. It admits a forklift, or somebody who runs."""
RISING_MPS = 0.6
"""How fast a person's echoes may rise or sink, which a radar above must not take for walking: a squat."""
HEIGHT_DRIFT_M = 0.006
"""How far a height wanders in a second: a floor's slope. A body whose views scatter adds twice their spread."""

# Bodies

PERSON_ODDS, PROVEN_PERSON_ODDS = 1.5, 2.7
"""Log-odds that a newcomer is a person, so that its limbs start nothing; and from which it is called one."""
BODY_CHANCE = 0.85
"""A little above that of a newcomer. From this chance on, activity judges a track; a reflector is left to its peaks."""
FIRST_LOOK_PERSON = 0.18
"""The chance of a person with which a birth gathers its reports: low, so that they are a centre's. In the scenes."""
MOTIONLESS_PERSON = 0.03
"""The chance that a newcomer in the bin of what is at rest is a person. Furniture outnumbers people."""
PERSON_M = 0.4, 0.5, 1.7
"""Length, width and height of an adult who walks."""
PERSON_ECHO_HEIGHT_M = 1.15
"""Above the floor, where such a person's echoes have their middle. The recordings have 0.9 to 1.4 m."""
HALF_HEIGHT_M = 0.7
"""From there to the last echoes, at the head and the shins."""
HEIGHT_M = 0.5
"""Standard deviation of a body's middle about `plane_height_m`: from a cart's 0.3 m to a chest's 1.4 m."""
REACH_M = 0.15, 0.4
"""From a body's centre to its last echo: a range bin or two, and half a stride with a foot."""
ARMS_REACH_M = 0.85
"""The same for somebody who stands: half the span of the arms."""
LIMB_SPEED_MPS = 2.5
"""How much faster than its body an echo may be. A foot swings at three times the pace."""
TORSO_M = 0.08
"""Standard deviation of a person's strongest echo about the centre. The scenes and the recordings have 0.05 to 0.1."""
LIMB_POWER = 0.3
"""A peak with more than this share of the strongest one's power may be the torso. In the scenes a leg has 0.1."""
PART_SHARE = 0.05, 0.5
"""Of a body's echoes that come from anywhere within its reach, not from its centre. In the scenes."""
PART_SPREAD_MPS = 0.35
"""Standard deviation of one point's speed about its walker's. The recordings have 0.15 to 0.35 m/s."""
CENTRE_DOUBT = 0.35
"""Of its spread: how far a body's centre may lie from that of its echoes, however long one looks. In the scenes."""
FOOTPRINT_TIME_S = 3.0
"""Over which a footprint is averaged: a few strides."""
SPREAD_TIME_S, KIND_TIME_S = 0.22, 0.1
"""How long evidence on a body's spread lasts, and after how long that on its kind is new. Chosen on the scenes."""

# Echoes

STRENGTH_TIME_S = 0.17
"""Over which an echo's strength is averaged. It follows a target that fades by 16 dB in a second."""
ASPECT_LOSS = log(10)
"""At the same range, a free view of a body has at most 10 dB less than the others. Shadows cost 20 dB or more."""
FAINTEST_SNR = 4.0
"""A target is expected to be at least so strong, or finding nothing would prove nothing."""
VISIBILITY, LEAST_VISIBILITY = 0.9, 0.02
"""The most and the least chance that nothing blocks a view. The first bounds what one empty view can prove."""
SHADOW_LASTS_S = 2.0
"""How soon a blocked view may be free again: the time to walk past a rack."""
BLINDNESS_TIME_S = 4.0
"""Over which a sensor's share of blocked views is averaged: two such shadows."""
POINT_GAP_S = 0.15
"""Mean time between a moving person's points. Sparse firmware has 0.1 s in the recordings, and gaps come in runs."""
INDEPENDENT_POINTS = 8.0
"""The points of one body in one frame count as at most so many: its number of parts."""
FILLS_BEAM_M = 3.0
"""A body's points fall with its range, but nearer than this it fills the beam. In the recordings."""
POINTS_TIME_S = 1.5
"""Over which a body's points are counted: longer than it takes to turn round."""
STRAY_POINT_SNR = 100.0
"""A point this strong is as likely a body's as a stray. Strays in the recordings have 25 to 400."""
STRAYS_PER_FRAME, STRAYS_TIME_S, STRAYS_CELL_M = 1.0, 10.0, 0.25
"""Stray points that any board gives; and the time and range over which more are learned. The recordings have 1 to 5."""

# Ghosts

IMAGE_CHANCE = 0.2
"""That a radar shows an image of a body at a given place behind it, once another does. In scenes and recordings."""
UNEXPLAINED_CHANCE = 0.01
"""The same where no known body can be the cause. With it, a lone radar confirms a body in 0.2 s."""
IMAGE_LOSS, IMAGE_LOSS_SIGMA = log(1.7), log(1.6)
"""An image is weaker than its body by at least 2 ± 2 dB: one bounce off sheet metal."""
IMAGE_AHEAD_M = 0.3
"""An image is no nearer than its body, whose front is at most so far ahead of its centre."""
REVERSING_DETOUR_M = 1.0
"""A short detour leaves an echo its speed. From this one on, as off a wall half a metre behind, it may be reversed."""
WALL_GAP_M = 0.25
"""A body's middle keeps so far from a wall, or is misplaced by so much: half a person's width."""
MIRROR_SPEED_MPS = 0.35
"""Standard deviation of an image's velocity about the mirrored one of its body. A lone radar knows none better."""
ALL_BLOCKED_CHANCE = 0.08
"""That all other radars are blocked at once, as in an aisle. With it, one radar of many confirms a body within 1 s."""
GHOST_TIME_S = 0.25
"""Ghosts are as steady as bodies, so evidence against being one is new only after so long. In the recordings."""
REAL, SURELY_REAL, GHOST = log(6), 12.0, -2.0
"""Log-odds against being a ghost that confirm a track, that it cannot exceed, and that end it."""
OVERLAP, OVERLAP_S = 0.8, 0.8
"""Bodies do not overlap. Of two tracks within this share of a reach for so long, one ends. Passing takes less."""

# Life

SEEN, REFUTED, MOST_PER_VIEW = 4.0, -4.0, 8.0
"""Log-likelihood ratios: of a slot that shows a body, of a track that ends, and the most that one view is trusted."""
FADED_S, LOST_S = 0.25, 1.5
"""Without an echo for so long, a slow body rests or a doubtful one ends; and a sure one ends. Real gaps are shorter."""
RESTING_M, RESTING_MPS = 0.08, 0.4
"""Standard deviations with which a resting body is expected to move again: a torso's, and a first step's."""
OUTSIDE_M = 0.4
"""How far beyond `area` a body is followed, so that one on its edge keeps its id: its reach."""
SILENT_S = 0.5
"""A sensor that has missed its frame by so long is taken to be dead, as the network takes it."""

# Activity. *Workplaces* are the scenes of people, vehicles and machines in docs/figures.md.

STEEPEST_SINE = 0.37
"""Of the elevation beyond which a body's echo stops growing as it comes nearer: 22°, where TI's patches lose 4 dB."""
DETECTABLE_POWER = 12.0
"""Over the noise, from which activity shows a body. A cell passes the sensor's threshold at about 3."""
LOG_POWER_SIGMA = 0.8
"""Standard deviation of the log of a body's power. The workplaces have 3 dB for walkers, and 4 dB at rest."""
EXCESS = 4.0
"""Power so many times its prediction, about two of those deviations, is unexplained."""
BIRTH_COST = 1.2
"""The log-likelihood ratio from which unexplained power starts a track."""
SHADOW_LOSS = 0.01
"""What is left of a body's power behind another. The model of echoes is not trusted below this either."""
UNMODELLED_CHANCE = 0.05
"""That a view shows a body's power where there is neither a body nor a known image. Chosen on the workplaces."""
BLURRED_PEAK = 0.35
"""Of a point's peak power, what the three rows of a person have on average."""
CENTROID_SIGMA, LEAST_SHARE = 0.6, 0.3
"""Of its width, how far the middle of a body's power errs in one view; more in a crowd, down to this share of it."""
RESOLVED_M = 0.6
"""Bodies nearer than this look like one at first: a person's width, and a row."""
SHOULDERS_M = 0.43
"""Two people cannot keep their middles so near. Activity places them well enough to say so."""
PAIR_M = 0.22
"""Standard deviation of a walker's activity from which it is two. One has 0.1 to 0.15 m, and two abreast 0.3 m."""
LEVEL_TIME_S, GAIN_TIME_S = 3.0, 0.4
"""Over which a body's level is averaged, as its footprint is; and its power in one view, which shadows change."""
FAINTEST_PERSON = 0.4
"""Of the power of the site's usual walker, the least that a person has: a child's."""
AT_REST = 0.25
"""Of that least power, the share with which somebody is found who was never seen to walk."""
REFLECTIVITY, MIRROR_TIME_S = 0.2, 10.0
"""The power that a wall keeps until that is learned, and over how long it is. Plaster keeps 0.05, sheet metal 0.5."""
ON_WALL, ON_WALL_S = 2.0, 2.5
"""What counts against a track that slides along a wall beside a body, and how long any such track awaits a body."""
WALL_SHOWS_S = 0.9
"""A track and its image move alike for so long before their wall is believed: about a stride."""

# People at rest

CALM_MPS, CALM_TIME_S = 0.04, 1.0
"""At a lower rms speed a body only breathes and sways, at 0.02 m/s at most. The share of such views fades so soon."""
CALM_SHARE = 0.3
"""A body holds still if this share of its views is calm. Of a walker's, only a square crossing one may be."""
STILL_S = 1.5
"""So long without other motion in any view proves breathing. A press pauses for less where its stroke turns."""
LEAST_REST_OFFSET, REST_OFFSET_TIME_S = -log(300), 0.7
"""At rest a person's activity may fall by 25 dB, to that of a shallow breath. It is followed over this time."""
HELD_BREATH_S = 3.0
"""Somebody at rest is gone if no radar sees them for so long. A pause between two breaths is shorter."""
STAYING = 0.3
"""Log-odds, in each `GHOST_TIME_S`, for somebody who has walked up and stands: nobody leaves without a step.

As much counts against a newcomer, so that one which shows nothing ends."""
UNSEEN = 0.7
"""Log-odds, in that time, against any other body that no view shows with so high a ratio. Five seconds end it."""

# Machines

MACHINE_M = 1.5
"""What has come so far is no machine: a ceiling fan's blades span 1.3 m."""
DWELL_S = 4.2
"""What moves in one place for so long, and never only breathes, is a machine. Somebody at a bench pauses sooner."""
MACHINE_IDLE_S = 1800.0
"""A machine's place is remembered through a lunch break."""
MOVING_MPS, PASSING_S = 0.1, 0.6
"""The background takes only what moves faster than breathing can, and for longer than a walker needs to get a track."""
MACHINE_TIME_S, MACHINE_GROWTH, MACHINE_PAUSE_S = 2.0, 6.0, 60.0
"""The background's time constant; the most that a frame counts over it, for 9 dB a second; and its time in a pause."""
BELT_RIDES, BELT_TIME_S, BELT_SPEED_MPS = 3, 60.0, 0.15
"""So many small things make a belt, if they end in one place within this time, at velocities so alike."""

# Vehicles

SWING, SWINGS = 0.08, (0.18, 0.55)
"""Of its radial speed: a spread that a rigid body and a walker exceed in these shares of views. In the workplaces."""
RIGID, SURE_OF_LIMBS = -3.0, 25.0
"""Log-odds of having limbs, below which a body is rigid; and the most that they can be, some seconds' worth."""
LOW_M, LOW_RATIO = 0.7, -0.5
"""Nobody walks with the middle of their echoes below this height. What that adds to those odds, in `KIND_TIME_S`.

So does a body that is long in the direction of its travel, and one that outshines `MOST_WALKERS`."""
PERSONLIKE, PERSONLIKE_RATIO = log(3), 0.3
"""The same for a body as high as a person, and as strong to within 5 dB. A forklift has 11 dB more."""
MOST_WALKERS, PARTS_APART_M, PARTS_APART_MPS = 5.0, 1.5, 0.15
"""No more people keep so near to one of them, at velocities so alike. A forklift's parts do, with the power of 12."""
SMALLEST_VEHICLE_M, LARGEST_VEHICLE_M = 0.8, (5.0, 2.2)
"""The diagonal of a small transport robot; and the length and width of a large forklift with its load."""
VEHICLE_GAP_M, VEHICLE_TIME_S = 0.65, 0.5
"""Between the echoing parts of one vehicle, as from forks to mast; and over how long its footprint is averaged."""
PARKING_MPS, PARKING_S = 0.3, 0.28
"""A body that stops has been this slow for this long when its activity ends. Any other has left."""
