# Written by 'make docs' from the keys that the package declares.
kind: shapley
n: 32768  # base rows, a power of 2; each costs inputs + 1 runs
given: null  # an output, such as cycling: only runs where it is not 0 count
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
