"""Equilibria, and how they change with a parameter.

    faces         the equations to be solved, for each set of absent populations
    equilibria    a search for all their solutions
    stability     what eigenvalues say of one
    tracer        one point of a branch of equilibria, from a guess
    branches      a whole branch, from one point
    bifurcations  where stability changes along a branch; `hopf` says what follows at a Hopf point
    diagram       every branch and bifurcation within a range
    thresholds    where a bifurcation moves to when other parameters change

`z` is a point's states with the parameter after them, and `present` marks the states of its face.
"""
