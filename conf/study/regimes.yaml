# A map of steady states, cycles and extinctions over two parameters
kind: regimes
x: null  # a parameter, or a state for its start; null is the harvest rate
x_range: null  # [low, high]; null is its uncertain range
y: null  # null is another uncertain input
y_range: null  # as x_range
points: 128  # along each side
