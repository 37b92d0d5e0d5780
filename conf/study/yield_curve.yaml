# Long-run yield against a harvest parameter, and its maximum
kind: yield_curve
parameter: null  # null is the harvest rate
range: null  # [low, high]; null is its uncertain range
points: 201  # on the curve
