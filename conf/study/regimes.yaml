# Written by 'make docs' from the keys that the package declares.
kind: regimes
x: null  # a parameter, or a state for its start; null is the harvest rate
x_range: null  # null is its uncertain range
y: null  # null is another uncertain input
y_range: null  # null is its uncertain range
points: 128  # along each side
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
