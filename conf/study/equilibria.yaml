# Every non-negative equilibrium, with eigenvalues and type
kind: equilibria
starts: 600  # of Newton's method, for each combination of absent populations
