"""Periodic orbits, stable or not, and how they change with a parameter.

    orbit         an orbit cut into segments, and lengths between two such
    face          simulating segments where certain populations are absent
    floquet       what one period does to small disturbances
    rare          how absent populations would grow on an orbit
    corrector     one cycle of a branch from a guess, by steps of `newton`
    starts        a first cycle: from a Hopf point, a run, a doubling or an invasion
    branches      a whole branch from one cycle; `ends` says why it stops
    bifurcations  where stability changes along a branch
    diagram       every branch and bifurcation within a range
    peaks         the orbit diagram of any attractor

Under periodic forcing the orbits are those of the forcing's period and its multiples.

States are held as levels (see `fate.levels`), so a trough of any depth is a straight line.
"""
