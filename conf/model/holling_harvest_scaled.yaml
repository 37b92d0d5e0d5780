# @package _global_
model:
  name: holling_harvest_scaled
  description: Holling II predation with harvest of both species, without dimensions
  citation: >-
    Ghani and Ang (2024), Proceedings of Science and Mathematics 24, 144–153, eq. 2
  initial: {X: 0.04827, Y: 6.30294}
  parameters: {alpha: 5, beta: 2, v: 88, k: 2, mu: 3.01}
  equations:
    X: alpha*X*(1 - X) - X*Y/(1 + k*X) - beta*X
    Y: v*X*Y/(1 + k*X) - Y - mu*Y
  roles: {prey: [X], predator: [Y]}
  harvest: beta*X + mu*Y
  labels:
    X: prey
    Y: predator
    alpha: prey growth rate
    beta: prey harvest rate
    v: predator gain from prey
    k: carrying capacity
    mu: predator harvest rate
  ranges:
    alpha: [0, null]
    beta: [0, null]
    v: [0, null]
    k: [0, null]
    mu: [0, null]
uncertain:
  beta: [0, 4]
  mu: [0, 25]
  k: [1, 5]
time: {end: 100}
