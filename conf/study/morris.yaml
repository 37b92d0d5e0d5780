# Written by 'make docs' from the keys that the package declares.
kind: morris
n: 512  # paths; each costs inputs + 1 runs
levels: 8  # of the grid, an even number
given: null  # an output, such as cycling: only runs where it is not 0 count
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
