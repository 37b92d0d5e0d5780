"""The memory layout that Python and the compiled kernels share.

A run is a record of doubles that holds all of its state, so it can be paused and handed to
another method. A kernel copies LANES records into the columns of a workspace and advances them
together. Each field is then a row that fills a few vector registers.
"""

LANES = 32

# Fields at the head of a record.
T = 0
H = 1  # the step that error control would take; 0 asks for a first guess
RETRY = 2  # a shorter step that lands on an event; 0 if there is none
STATUS = 3
FLAGS = 4
STEPS = 5
SAMPLED = 6
NEXT_SAMPLE = 7
CROSSED = 8
LAST_H = 9  # what H was after the last accepted step
CHANGING = 10  # the kernel writes none of the head's fields from here on
STOP = 10
FROM = 11  # the window of the statistics
TO = 12
PAUSE = 13  # the count of steps at which to hand the run back
ORIGIN = 14  # sample k is taken at ORIGIN + SPACING * times[k]
SPACING = 15
WATCH = 16  # the state whose crossings of LEVEL are recorded; -1 for none
LEVEL = 17
DIRECTION = 18
# Then n states, the integrals of the catch and of each state, n minima, n maxima, n sizes (the
# start of a logarithmic state, the peak of any other) and the model's constants.
Y = 19

# Rows of the workspace that come before the record.
CLOCK = 0  # what a formula sees: time, step, end of step
EARLIEST = 3  # times are held within these two, on one side of any switch
LATEST = 4
STEP = 5
ERROR = 6  # squared, in units of the tolerance
RUN = 7
RECORD = 8

# Entries of the integer plan.
STATES = 0
ACTIVE = 1  # states, plus the integrals that are wanted
WIDTH = 2  # of a record
COUNT = 3  # of runs to do
RATES = 4  # addresses of compiled functions
JACOBIAN = 5
CLEARANCE = 6
STEPPER = 7
EXTREMA = 8
SAMPLES = 9
RING = 10  # how many of the latest crossings are kept
STOP_AT_CROSSING = 11
SWITCHES = 12
SLOPES = 13  # first rows of the workspace's scratch areas
STAGE = 14
PROPOSAL = 15
END_SLOPE = 16
MATRIX = 17
STRIDE = 18  # between the fields of one record, since records are held field by field
RESULTS = 19  # how many fields from Y on the kernel writes
TIMED = 20  # whether formulas read the clock
WINDOW = 21  # whether there is one
KINDS = 22  # one for each state

# Entries of the real plan.
RTOL = 0
DT = 1  # 0 for an adaptive method
MAX_STEP = 2
EXPONENT = 3  # of the squared error, in step control

# How a state is held.
LOGARITHMIC = 0
POSITIVE = 1
SIGNED = 2

# STATUS.
IDLE = -1
RUNNING = 0
DONE = 1
PAUSED = 2
BLEW_UP = 3
STALLED = 4
INVALID = 5
NEGATIVE = 6

# FLAGS.
HELD = 1  # a population was stopped at zero
WENT_NEGATIVE = 2  # under a fixed-step scheme

MAX_STAGES = 12
LOG_FLOOR = -340.0
LOG_CEILING = 345.0
CEILING = 1e150
TINY = 1e-280
