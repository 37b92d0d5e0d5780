# Written by 'make docs' from the keys that the package declares.
kind: simulate
points: null  # times in trajectory.csv; null is 1001, or a fixed-step scheme's own steps
vary: {}  # key: [values], for a parameter, a state's start, initial, solver.method or solver.dt
n: 512  # sampled runs behind the uncertainty bands; 0 for none
conditions: true  # false skips the checks for other starts, a collapse nearby and deep troughs
