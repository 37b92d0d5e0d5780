# @package _global_
model:
  name: holling_harvest
  description: Holling II predation with a refuge, and harvest of both species
  citation: >-
    Ghani and Ang (2024), Proceedings of Science and Mathematics 24, 144–153, eq. 1; the values are
    this project's, and scale to those of the paper's eq. 2
  initial: {x: 0.09654, y: 6.30294}
  parameters: {r: 1, k: 2, n: 0.2, m: 0.25, c: 11, b: 0.2, a1: 1, Q1: 0.4, a2: 1, Q2: 0.602}
  definitions:
    food: (1 - n)*x/(1 + x)
  equations:
    x: r*x*(1 - x/k) - m*food*y - a1*Q1*x
    y: c*food*y - b*y - a2*Q2*y
  roles: {prey: [x], predator: [y]}
  harvest: a1*Q1*x + a2*Q2*y
  labels:
    x: prey
    y: predator
    r: prey growth rate
    k: carrying capacity
    n: share of prey in the refuge
    m: predation rate
    c: predator gain from prey
    b: predator death rate
    a1: prey catchability
    Q1: effort on the prey
    a2: predator catchability
    Q2: effort on the predator
  ranges:
    r: [0, null]
    k: [0, null]
    n: [0, 1]
    m: [0, null]
    c: [0, null]
    b: [0, null]
    a1: [0, null]
    Q1: [0, null]
    a2: [0, null]
    Q2: [0, null]
uncertain:
  Q1: [0, 0.8]
  Q2: [0, 3]
  n: [0, 0.8]
time: {end: 500}
