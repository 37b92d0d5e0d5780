# Cheap screening of many inputs by elementary effects
kind: morris
n: 512  # paths; each costs inputs + 1 runs
levels: 8  # of the grid, an even number
