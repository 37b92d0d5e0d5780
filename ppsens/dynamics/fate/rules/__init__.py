"""The ways in which a run can show its fate, from the most exact to the least.

    equilibrium  it is within reach of a stable equilibrium
    periodic     it repeats
    closing      it nearly repeats, beside a stable cycle that shooting closes
    spiral       it winds inwards
    trend        each state is flat, or on its way to zero or infinity
    wandering    it never repeats, but growth rates when rare tell who stays; it is made of
                 `losses`, `survivors`, `alternatives` and `traps`

The first looks at one moment, the last at a survey, and the others at windows. Under noise only
the last applies. A rule gives a verdict only if it can account for every state. `invasion` checks
a window's claim that a state is dying out, and `loops` reads its returns.
"""
