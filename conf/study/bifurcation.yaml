# Branches, Hopf, fold and transcritical points, and stable cycles in one parameter
kind: bifurcation
parameter: null  # null is the harvest rate, or else an uncertain parameter
range: null  # [low, high]; null is its uncertain range, or 0 to twice its value
points: 121  # values at which cycles are looked for; 0 for none
uncertain: false  # true adds each threshold's distribution under the other uncertain inputs
n: 2048  # base rows for that, a power of 2
