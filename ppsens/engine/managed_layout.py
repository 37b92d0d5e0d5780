"""The memory layout of the kernel for managed runs: policies, assessments and noise.

Runs come in blocks of LANES that move in step. A block has a slot for each policy, and all its
slots use the same random numbers, which are drawn once.
"""

# Entries of the integer plan.
STATES = 0
POPULATIONS = 1
SOURCES = 2  # of independent noise
SLOTS = 3
BLOCKS = 4
SLOT_ROWS = 5
CONSTANTS = 6  # the first row of a slot's constants
FIRST_YEAR = 7
LAST_YEAR = 8  # exclusive
STEPS = 9  # in a year
KNOTS = 10  # stretches over which the noise's total is given; 0 for none
YIELD_FROM = 11  # years
YIELD_TO = 12
FIXED = 13  # whether the model's function is a whole fixed step
ERRORS = 14  # whether any policy has errors of observation or implementation
PATHS = 15  # whether to record the populations at each assessment
KINDS = 16  # one for each state; then each slot's entries:
RATES, CLEARANCE, DECIDE, LAG, QUOTA, PROBE = range(6)
PER_SLOT = 6

# Entries of the real plan.
INTERVAL = 0
TOLERANCE = 1
BUDGET = 2
LIMITS = 3  # one for each population; then the matrices (row by row) and each slot's entries:
# membership (populations, states), mixing (states, sources), covariance (states, states)
OBSERVATION_ERROR, IMPLEMENTATION_ERROR, MAX_CHANGE = range(3)
REALS_PER_SLOT = 3

# Rows of a slot.
STATUS = 0
H = 1
TAKEN = 2  # steps
DECISION = 3  # the last one
CATCH = 4  # in the present year
LAST_CATCH = 5
TOTAL_CATCH = 6
WINDOW_CATCH = 7
CHANGE = 8  # the sum of |change in catch| from year to year
CLOSED = 9  # years
GROWTH = 10  # of the logarithm of a probed population, less its own noise
X = 11  # the states; then for each population these, then past estimates and the constants:
FELL, YEARS_BELOW, PEAK = range(3)
PER_POPULATION = 3

# Rows of a block's noise input: its key, then each knot's total for each source.
KEY = 0

# What the model's functions see after the clock's time, step and end of step.
SETTING = 3
CLOCK_ROWS = 4

FLOOR = 1e-140  # a living population is held here, not left to underflow
PROBE_SIZE = 1e-60
