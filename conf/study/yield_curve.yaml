# Written by 'make docs' from the keys that the package declares.
kind: yield_curve
parameter: null  # null is the harvest rate
range: null  # null is its uncertain range
points: 201  # on the curve
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
