# @package _global_
model:
  name: lomax_poaching
  description: Poached prey and predator whose growth follows a Lomax function of time
  citation: >-
    Ejakpovi, Akpodamure, Aghomi and Omoghenemuko (2025), FNAS Journal of Mathematical Modeling and
    Numerical Simulation 2(3), 44–50, eq. 8; the paper gives no values, so these are this project's
  initial: {Q: 1, R: 0.5}
  parameters: {r: 0.5, C: 0.2, m1: 0.2, e1: 0.5, r1: 0.4, n: 0.5, m2: 0.5, e2: 0.4}
  equations:
    Q: r*Q*(1 - (Q/(Q + t))^r) - C*Q*R - m1*e1*Q
    R: r1*R*(1 - (R/(R + t))^r1) + r1*Q*R - n*R - m2*e2*R
  roles: {prey: [Q], predator: [R]}
  harvest: m1*e1*Q + m2*e2*R
  labels:
    Q: prey
    R: predator
    C: predation rate
    r: prey growth rate
    r1: predator growth rate
    n: predator death rate
    m1: prey catchability
    e1: effort on the prey
    m2: predator catchability
    e2: effort on the predator
  ranges:
    r: [0, null]
    C: [0, null]
    m1: [0, null]
    e1: [0, null]
    r1: [0, null]
    n: [0, null]
    m2: [0, null]
    e2: [0, null]
uncertain:
  e1: [0, 3]
  e2: [0, 1]
  C: [0.1, 0.3]
time: {end: 100}
