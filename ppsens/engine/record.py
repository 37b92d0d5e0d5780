"""Everything that Python and the compiled kernels share, each declared once.

A run is a *record* of doubles that holds all of its state, so it can be paused and handed to
another method. A kernel copies LANES records into the columns of a workspace and advances them
together. Each field is then a row, or several, that fills a few vector registers.

The declarations in `Frame` give names, offsets and sizes to both sides. Python fills a table with
the address and length of each field (workspace.py), and compiled code looks them up by name, as in
`frame.y[row]` (codegen/views.py). Nothing else knows where a field lies.
"""

import os
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

LANES = 32
#: With this variable set, compiled code checks every index, and a bad one raises an IndexError.
CHECK_VARIABLE = "PPSENS_CHECK_BOUNDS"
CHECKED = bool(os.environ.get(CHECK_VARIABLE))

MAX_STAGES = 12
# What a lane's status can be besides a `Status`, which ends its run.
WAITING = -2  # at an event, for other lanes to get there
IDLE = -1
RUNNING = 0
# Times that agree this closely are one moment. Multiples of different steps round differently.
SAME_TIME = 1e-12


class Kind(IntEnum):
    """How a state is held."""

    LOGARITHMIC = 0
    POSITIVE = 1  # as it is, and stopped at zero
    SIGNED = 2


class Shape(NamedTuple):
    """What decides the sizes of fields."""

    states: int
    active: int  # states, and then the integrals that are wanted: the catch, and each state
    constants: int = 0  # that differ between runs
    memory: int = 0
    events: int = 0
    tallies: int = 0
    sources: int = 0  # of independent noise
    limits: int = 0
    random: bool = False
    statistics: bool = False
    samples: bool = False
    section: bool = False
    implicit: bool = False
    fed: bool = False

    @property
    def stages(self) -> int:
        return MAX_STAGES * self.active

    @property
    def matrix(self) -> int:
        return self.active * (self.states + 1)

    @property
    def normals(self) -> int:
        """They are drawn in pairs."""
        return self.sources + self.sources % 2


class Role(Enum):
    LASTING = auto()  # of a record, and carried from one leg to the next
    KEPT = auto()  # of a record, for one leg
    GIVEN = auto()  # of a record, and never changed by a kernel
    SCRATCH = auto()  # of the workspace alone
    REALS = auto()  # a flat array of doubles
    INTEGERS = auto()
    REAL = auto()  # one number for all runs
    INTEGER = auto()  # also a flag, or the address of a compiled function


#: In the order in which they lie in the workspace.
IN_LANES = (Role.LASTING, Role.KEPT, Role.GIVEN, Role.SCRATCH)


@dataclass
class Field:
    """`rows` and `when` name attributes of `Shape`. Without `rows`, a field is a single row."""

    role: Role
    rows: str = ""
    when: str = ""  # the field is left out unless this is set
    name: str = ""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def size(self, shape: Shape) -> int:
        if self.when and not getattr(shape, self.when):
            return 0
        return getattr(shape, self.rows) if self.rows else 1


class Frame:
    """What a kernel is given. In compiled code a single row reads as one value for each lane."""

    # A run and its progress.
    t = Field(Role.KEPT)
    y = Field(Role.KEPT, "active")  # in solver variables
    sizes = Field(Role.KEPT, "active")  # the start of a logarithmic state, the peak of any other
    status = Field(Role.KEPT)
    steps = Field(Role.KEPT)  # attempted
    went_below_zero = Field(Role.KEPT)  # an adaptive method then holds the population at zero
    h = Field(Role.KEPT)  # the step that error control would take; 0 asks for a first guess
    last_h = Field(Role.KEPT)  # what h was after the last accepted step
    retry = Field(Role.KEPT)  # a shorter step that lands on something; 0 if there is none
    stop = Field(Role.GIVEN)
    pause = Field(Role.GIVEN)  # the count of steps at which the run is handed back
    constants = Field(Role.GIVEN, "constants")
    shared = Field(Role.REALS)  # the constants that are the same in every run
    key = Field(Role.GIVEN, when="random")  # the bits that name the run's random numbers

    # The driver's queue.
    records = Field(Role.REALS)  # (fields, stride)
    stride = Field(Role.INTEGER)
    record_rows = Field(Role.INTEGER)
    written_rows = Field(Role.INTEGER)  # those at the head of a record, which a kernel changes
    todo = Field(Role.INTEGERS)  # the runs to advance
    run = Field(Role.SCRATCH)  # which one is in the lane; -1 for none

    # The system and its method.
    states = Field(Role.INTEGER)
    active = Field(Role.INTEGER)
    kinds = Field(Role.INTEGERS)  # of each state
    in_ratios = Field(Role.INTEGERS)  # whether a rate feels each, however small it is
    timed = Field(Role.INTEGER)  # whether formulas read the clock
    switches = Field(Role.INTEGER)  # whether they jump in time
    rates = Field(Role.INTEGER)
    jacobian = Field(Role.INTEGER)
    clearance = Field(Role.INTEGER)  # the longest step that passes over no switch or wave
    stepper = Field(Role.INTEGER)
    closing_stage = Field(Role.INTEGER)  # one whose slope is taken at the step's end; 0 for none
    rtol = Field(Role.REAL)
    deep = Field(Role.REAL)  # the size of a logarithm beyond which its tolerance grows with it
    dt = Field(Role.REAL)  # 0 for an adaptive method
    max_step = Field(Role.REAL)
    exponent = Field(Role.REAL)  # of the squared error, in step control

    # One attempted step.
    clock = Field(Role.SCRATCH)  # the time that formulas see
    earliest = Field(Role.SCRATCH)  # it is held within these two, on one side of any switch
    latest = Field(Role.SCRATCH)
    step = Field(Role.SCRATCH)
    arrival = Field(Role.SCRATCH)
    slopes = Field(Role.SCRATCH, "stages")  # (stages, active)
    stage = Field(Role.SCRATCH, "active")
    proposal = Field(Role.SCRATCH, "active")
    end_slope = Field(Role.SCRATCH, "active")
    matrix = Field(Role.SCRATCH, "matrix", "implicit")  # by each state, and then by time
    error = Field(Role.SCRATCH)  # squared, in units of the tolerance
    fraction = Field(Role.SCRATCH)  # of the step, at which something should be landed on

    # Logarithmic states that have an inflow (kernels/fed.py).
    fed = Field(Role.INTEGERS)  # their rows
    enter_fed = Field(Role.INTEGER)
    leave_fed = Field(Role.INTEGER)
    goes_linearly = Field(Role.KEPT, "states", "fed")  # 1 if the next step is to
    expected = Field(Role.KEPT, "states", "fed")  # the logarithm after it, if that is far higher
    linear = Field(Role.SCRATCH, "states", "fed")  # 1 while the state is a multiple of its unit
    unit = Field(Role.SCRATCH, "states", "fed")  # as a logarithm
    log_slope = Field(Role.SCRATCH, "states", "fed")  # of its size; set by rates in deep runs
    level_before = Field(Role.SCRATCH, "states", "fed")  # its logarithm at the step's start

    # Events.
    events = Field(Role.INTEGER)  # how many
    fire_events = Field(Role.INTEGER)
    actions = Field(Role.INTEGERS)  # the address of each one's formulas
    acting = Field(Role.SCRATCH)  # 1 in the lanes that an action may change
    memory = Field(Role.LASTING, "memory")
    fired = Field(Role.LASTING, "events")
    due = Field(Role.LASTING, "events")  # when each fires next
    keeps_catch = Field(Role.INTEGER)  # whether events own the catch's integral
    tallied = Field(Role.KEPT, "tallies")  # each tallied variable's value when last counted
    tally_events = Field(Role.INTEGERS)
    tally_rows = Field(Role.INTEGERS)  # of memory
    tally_changes = Field(Role.REALS)  # (firings, tallies), summed over runs

    # Noise.
    sources = Field(Role.INTEGER)
    begin_noise = Field(Role.INTEGER)
    end_noise = Field(Role.INTEGER)
    noise_dt = Field(Role.REAL)
    noise_sd = Field(Role.REAL)  # of a source over one step: the root of its length
    noise_steps = Field(Role.INTEGER)  # in a period
    first_draw = Field(Role.INTEGER)
    draws_per_step = Field(Role.INTEGER)
    mixing = Field(Role.REALS)  # (states, sources)
    covariance = Field(Role.REALS)  # (states, states), per unit time
    knots = Field(Role.REALS)  # (runs, stretches, sources): each source's total over a stretch
    knot_ends = Field(Role.INTEGERS)  # the count of steps at which each stretch ends
    begun = Field(Role.LASTING, when="sources")  # steps of the noise
    stretch = Field(Role.LASTING, when="sources")  # how many have begun
    stretch_end = Field(Role.LASTING, when="sources")
    rest = Field(Role.LASTING, "sources")  # what is left of the stretch's total
    wander = Field(Role.LASTING, "states", "sources")  # the sum of the shocks so far
    shock = Field(Role.KEPT, "states", "sources")  # to the logarithm, over the present step
    increments = Field(Role.SCRATCH, "normals")

    # Statistics.
    statistics = Field(Role.INTEGER)
    extrema = Field(Role.INTEGER)
    opens = Field(Role.GIVEN, when="statistics")
    closes = Field(Role.GIVEN, when="statistics")
    low = Field(Role.KEPT, "states", "statistics")
    high = Field(Role.KEPT, "states", "statistics")

    # Samples.
    times = Field(Role.REALS)
    samples = Field(Role.REALS)  # (runs, times, states)
    origin = Field(Role.GIVEN, when="samples")
    spacing = Field(Role.GIVEN, when="samples")
    sampled = Field(Role.KEPT, when="samples")
    next_sample = Field(Role.KEPT, when="samples")

    # A section.
    ring = Field(Role.INTEGER)  # how many crossings are kept
    crossings = Field(Role.REALS)  # (runs, ring, 1 + states): time and state
    direction = Field(Role.REAL)
    stop_at_crossing = Field(Role.INTEGER)
    watched = Field(Role.GIVEN, when="section")
    level = Field(Role.GIVEN, when="section")
    crossed = Field(Role.KEPT, when="section")
    late = Field(Role.SCRATCH)  # how long before the step's end the crossing was

    # Limits. A population is measured as a logarithm if all of its states are, or else as it is.
    limits = Field(Role.INTEGER)  # how many
    find_falls = Field(Role.INTEGER)
    members = Field(Role.INTEGERS)  # the states of each population in turn
    first_members = Field(Role.INTEGERS)  # where each population begins there, and the last ends
    in_logarithms = Field(Role.INTEGERS)  # whether each is so measured
    noisy = Field(Role.INTEGERS)  # whether noise acts on each
    levels = Field(Role.GIVEN, "limits")
    fell = Field(Role.KEPT, "limits")  # when first below; infinite until then
    falls = Field(Role.SCRATCH, "limits")  # the same, should the attempted step be accepted
    height = Field(Role.KEPT, "limits", "sources")  # log(size/level) before the noise's step
    find_lowest = Field(Role.INTEGER)
    lowest = Field(Role.KEPT, "limits", "sources")  # of those heights, between steps too

    # The rows of all the fields above that are held in lanes.
    workspace = Field(Role.REALS)


FIELDS = {name: field for name, field in vars(Frame).items() if isinstance(field, Field)}
#: The table has two words for each field: its address or value, and its length.
SLOTS = {name: 2 * position for position, name in enumerate(FIELDS)}
#: A last word, where checked code leaves 1 + the slot of a field that it overran.
FAULT_SLOT = 2 * len(FIELDS)
