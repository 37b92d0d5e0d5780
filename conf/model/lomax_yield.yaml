# @package _global_
model:
  name: lomax_yield
  description: Two independent stocks with power-law crowding, for yield against effort
  citation: >-
    Ejakpovi, Akpodamure, Aghomi and Omoghenemuko (2025), FNAS Journal of Mathematical Modeling and
    Numerical Simulation 2(3), 44–50, eq. 12 on its axes, with the yields of eqs. 14 and 19; the
    paper gives no values, so these are this project's
  initial: {x1: 0.5, x2: 0.5}
  parameters: {r: 0.5, m1: 0.2, e1: 0.5, r1: 0.8, n: 0.1, m2: 0.5, e2: 0.4}
  equations:
    x1: x1*(r*(1 - x1^r) - m1*e1)
    x2: x2*(r1*(1 - x2^r1) - n - m2*e2)
  roles: {prey: [x1], predator: [x2]}
  harvest: m1*e1*x1 + m2*e2*x2
  labels:
    x1: prey
    x2: predator
    r: prey growth rate
    r1: predator growth rate
    n: predator death rate
    m1: prey catchability
    e1: effort on the prey
    m2: predator catchability
    e2: effort on the predator
  ranges:
    r: [0, null]
    m1: [0, null]
    e1: [0, null]
    r1: [0, null]
    n: [0, null]
    m2: [0, null]
    e2: [0, null]
uncertain:
  e1: [0, 3]
  e2: [0, 1.6]
  r: [0.4, 0.6]
time: {end: 200}
