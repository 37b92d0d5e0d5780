"""The ways in which a run can show its fate, from the most exact to the least.

    equilibrium  it is within reach of a stable equilibrium
    periodic     it repeats
    bounded      it keeps to one range, loop after loop
    trend        each state is flat, or on its way to zero or infinity

The first looks at one moment, and the others at windows. A rule gives a verdict only if it can
account for every state. `invasion` checks the claim that a state is dying out, and `loops` reads a
window's returns.
"""
