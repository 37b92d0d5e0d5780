# Written by 'make docs' from the keys that the package declares.
kind: bifurcation
parameter: null  # null is the harvest rate, or else an uncertain parameter
range: null  # null is its uncertain range, or 0 to twice its value
points: 121  # values at which cycles and chaos are looked for; 0 for none
uncertain: false  # true adds each threshold's distribution under the other uncertain inputs
n: 2048  # base rows for that, a power of 2 up to 65536
