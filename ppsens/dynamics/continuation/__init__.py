"""Equilibria, and how they change with a parameter.

    faces         the equations to be solved, for each set of absent populations
    totals        conserved totals, which replace some of those equations
    equilibria    a search for all their solutions, by `newton` from `seeds`
    stability     what eigenvalues say of one
    tracer        one point of a branch of equilibria, from a guess
    branches      a whole branch, from one point
    bifurcations  where stability changes along a branch; `hopf` says what follows at a Hopf point
    diagram       every branch and bifurcation within a range
    invasion      where a population that cannot invade can still grow or persist
    thresholds    where a bifurcation moves to when other parameters change

`z` is a point's states with the parameter after them, and `present` marks the states of its face.
"""
