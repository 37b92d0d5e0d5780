# @package _global_
model:
  name: leslie_gower
  description: Prey with a refuge, and a Leslie–Gower predator
  citation: >-
    Ejakpovi, Akpodamure, Aghomi and Omoghenemuko (2025), FNAS Journal of Mathematical Modeling and
    Numerical Simulation 2(3), 44–50, eq. 1, with the factor Y that eq. 2 has in the predator's
    equation; the paper gives no values, so these are this project's
  initial: {X: 5, Y: 2}
  parameters: {r: 1, K: 10, C1: 1, m: 0.3, k1: 2, s: 0.1, C2: 0.15, k2: 1}
  definitions:
    exposed: (1 - m)*X
  equations:
    X: r*(1 - X/K)*X - C1*exposed*Y/(k1 + exposed)
    Y: Y*(s - C2*Y/(k2 + exposed))
  roles: {prey: [X], predator: [Y]}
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
  ranges:
    r: [0, null]
    K: [0, null]
    C1: [0, null]
    m: [0, 1]
    k1: [0, null]
    s: [0, null]
    C2: [0, null]
    k2: [0, null]
uncertain:
  m: [0, 0.9]
  C1: [0.5, 4]
  s: [0.05, 0.3]
time: {end: 300}
