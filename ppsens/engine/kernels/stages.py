"""What every stepper needs: rates at a stage, and the weight of an error.

A stepper is called with (plan, reals, work). It reads STEP and the first slope, and writes the
proposed state and ERROR.
"""

from ppsens.engine import layout as at
from ppsens.engine.kernels.simd import (
    Pointer,
    Vec,
    at_least,
    at_most,
    call,
    inline,
    lanes_of,
    load,
    rows,
    select,
    splat,
    store,
)

# A signed state may settle on zero, where relative error has no meaning.
_SIGNED_FLOOR = 1e-6
# A logarithm this large is a population below 1e-43, and its own round-off starts to count.
_DEEP = 100.0


@inline
def state_rows(work: Pointer) -> Pointer:
    return rows(work, at.RECORD + at.Y)


@inline
def low_rows(plan: Pointer, work: Pointer) -> Pointer:
    return rows(state_rows(work), 2 * plan[at.STATES] + 1)


@inline
def high_rows(plan: Pointer, work: Pointer) -> Pointer:
    return rows(low_rows(plan, work), plan[at.STATES])


@inline
def size_rows(plan: Pointer, work: Pointer) -> Pointer:
    return rows(high_rows(plan, work), plan[at.STATES])


@inline
def evaluate(plan: Pointer, work: Pointer, function: int, state: Pointer, out: Pointer) -> None:
    """Call one of the model's functions at the time on the clock."""
    constants = rows(size_rows(plan, work), plan[at.STATES])
    call(plan[function], rows(work, at.CLOCK), state, constants, out)


@inline
def set_clock(plan: Pointer, work: Pointer, fraction: float) -> None:
    if not plan[at.TIMED]:
        return
    time = load(work, at.RECORD + at.T) + fraction * load(work, at.STEP)
    store(work, at.CLOCK, at_least(at_most(time, load(work, at.LATEST)), load(work, at.EARLIEST)))


@inline
def weight(plan: Pointer, reals: Pointer, work: Pointer, row: int) -> Vec:
    """1/tolerance for one row. All control is relative, so small populations stay accurate."""
    before = load(state_rows(work), row)
    is_state = row < plan[at.STATES]
    if is_state and plan[at.KINDS + row] == at.LOGARITHMIC:
        if lanes_of(abs(before) > _DEEP) == 0:  # saves the division, and gives the same bits
            return splat(1.0 / reals[at.RTOL])
        return (1.0 / reals[at.RTOL]) * (_DEEP / at_least(abs(before), _DEEP))
    t = load(work, at.RECORD + at.T)
    size = at_least(abs(load(work, plan[at.PROPOSAL] + row)), abs(before))
    # Leaving zero at a jump has the same relative error at any step, so it is judged against
    # what would build up over a hundredth of the time so far.
    size = select(before == 0.0, size * (1.0 + 0.01 * abs(t) / load(work, at.STEP)), size)
    if is_state and plan[at.KINDS + row] == at.SIGNED:
        size = at_least(size, _SIGNED_FLOOR * load(size_rows(plan, work), row))
    result = 1.0 / (reals[at.RTOL] * size + at.TINY)
    if is_state:
        return result
    inside = (t >= load(work, at.RECORD + at.FROM)) & (t < load(work, at.RECORD + at.TO))
    return select(inside, result, 0.0)
