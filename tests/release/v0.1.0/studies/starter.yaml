# A ppsens study. Check it with 'ppsens --check FILE', and run it with 'ppsens FILE'.

# The equations. Edit them freely: names are yours, and ^ is a power.
model:
  name: leslie_gower
  description: Prey with a refuge, and a Leslie–Gower predator
  citation: >-
    Ejakpovi, Akpodamure, Aghomi and Omoghenemuko (2025), FNAS Journal of Mathematical Modeling and
    Numerical Simulation 2(3), 44–50, eq. 1, with the factor Y that eq. 2 has in the predator's
    equation; the paper gives no values, so these are this project's
  # The states, in order, and their values at t = 0.
  initial: {X: 5, Y: 2}
  # Used wherever a parameter is not uncertain.
  parameters: {r: 1, K: 10, C1: 1, m: 0.3, k1: 2, s: 0.1, C2: 0.15, k2: 1}
  # Optional names for parts of the equations.
  definitions:
    exposed: (1 - m)*X
  # d(state)/dt. Write every product with *.
  equations:
    X: r*(1 - X/K)*X - C1*exposed*Y/(k1 + exposed)
    Y: Y*(s - C2*Y/(k2 + exposed))
  # Optional. Coexistence means that a prey and a predator state persist.
  roles: {prey: [X], predator: [Y]}
  # Optional meanings, for figures and the report.
  labels:
    X: prey
    Y: predator
    r: prey growth rate
    K: carrying capacity
    C1: predation rate
    m: share of prey in the refuge
    k1: half-saturation of predation
    s: predator growth rate
    C2: crowding of predators
    k2: other food of the predator
  # Optional valid ranges; null leaves an end open.
  ranges:
    r: [0, null]
    K: [0, null]
    C1: [0, null]
    m: [0, 1]
    k1: [0, null]
    s: [0, null]
    C2: [0, null]
    k2: [0, null]

# What you know only roughly: [low, high], or a distribution such as
# {dist: lognormal, median: 1, sigma: 0.3}. A state's name stands for its initial value.
uncertain:
  m: [0, 0.9]
  C1: [0.5, 4]
  s: [0.05, 0.3]

# The horizon. Means, minima, maxima and yield are taken over its last quarter.
time: {end: 300}

# What is taken from each run; the default is each final value, yield and coexistence.
# outputs: [X_mean, X_min, coexistence]

# One of: bifurcation, calibrate, compare, delta, equilibria, fast, morris, outcomes, pawn, prcc, regimes, risk, shapley, simulate, sobol, yield_curve.
study:
  kind: sobol
  n: 4096

seed: 1
