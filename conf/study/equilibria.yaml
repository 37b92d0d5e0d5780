# Written by 'make docs' from the keys that the package declares.
kind: equilibria
starts: 600  # of Newton's method, for each combination of absent populations
