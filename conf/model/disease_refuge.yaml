# @package _global_
model:
  name: disease_refuge
  description: Harvested prey with a disease, a refuge for the infected, and a Leslie–Gower predator
  citation: >-
    Firdiansyah (2021), Jambura Journal of Mathematics 3(1), 16–25, eqs. 1 and 19; the initial
    values are this project's
  initial: {S: 10, I: 3, Y: 1}
  parameters:
    a1: 5.5
    a2: 0.2
    k: 0.2
    b: 0.3
    p1: 1.4
    p2: 0.4
    d: 0.6
    beta: 0.09
    sigma: 0.42
    h: 0.7
  definitions:
    exposed: (1 - sigma)*I
  equations:
    S: a1*S - b*S*(S + I) - beta*S*I - h*S
    I: beta*S*I - p1*exposed^2*Y/(k + exposed^2) - d*I
    Y: (a2 - p2*Y/(k + exposed))*Y
  roles: {prey: [S, I], predator: [Y]}
  harvest: h*S
  labels:
    S: susceptible prey
    I: infected prey
    Y: predator
    a1: prey growth rate
    a2: predator growth rate
    k: half-saturation
    b: competition among prey
    p1: predation rate
    p2: crowding of predators
    d: death rate of infected prey
    beta: infection rate
    sigma: share of infected in the refuge
    h: harvest rate
  ranges:
    a1: [0, null]
    a2: [0, null]
    k: [0, null]
    b: [0, null]
    p1: [0, null]
    p2: [0, null]
    d: [0, null]
    beta: [0, null]
    sigma: [0, 1]
    h: [0, null]
uncertain:
  sigma: [0, 0.9]
  h: [0, 6]
  beta: [0.06, 0.12]
time: {end: 500}
