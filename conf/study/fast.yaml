# Written by 'make docs' from the keys that the package declares.
kind: fast
n: 2048  # runs for each input in each repeat
repeats: 8  # with random phases; they give the intervals
given: null  # is refused; study=sobol takes it
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
