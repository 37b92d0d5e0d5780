# @package _global_
model:
  name: disease_cannibal
  description: Prey with a disease and a cannibal predator, both harvested
  citation: >-
    Imamah, Kusumawinahyu, Suryanto and Trisilowati (2025), International Journal of Mathematics and
    Computer Science 20(2), 695–704, eq. 2.1, with the values of simulation 6
  initial: {xs: 1, xi: 0.6, y: 0.8}
  parameters:
    r: 1.5
    k: 1.5
    a1: 0.5
    e: 0.5
    c: 0.5
    a2: 0.2
    delta: 0.1
    d1: 0.3
    d2: 1
    beta: 0.3
    q: 1
    gamma: 1
    mu: 1
    h: 0.5
  equations:
    xs: r*xs*(1 - (xs + xi)/k) - a1*xs*y - c*xs*xi - e*xs
    xi: c*xs*xi - a2*xi*y - delta*xi
    y: -mu*y + d1*xs*y + d2*xi*y - beta*y^2/(q + y) + gamma*y - h*y
  roles: {prey: [xs, xi], predator: [y]}
  harvest: e*xs + h*y
  labels:
    xs: susceptible prey
    xi: infected prey
    y: predator
    r: prey growth rate
    k: carrying capacity
    a1: predation on susceptible prey
    e: prey harvest rate
    c: transmission rate
    a2: predation on infected prey
    delta: death rate of infected prey
    d1: gain from susceptible prey
    d2: gain from infected prey
    beta: cannibalism rate
    q: half-saturation of cannibalism
    gamma: gain from cannibalism
    mu: predator death rate
    h: predator harvest rate
  ranges:
    r: [0, null]
    k: [0, null]
    a1: [0, null]
    e: [0, null]
    c: [0, null]
    a2: [0, null]
    delta: [0, null]
    d1: [0, null]
    d2: [0, null]
    beta: [0, null]
    q: [0, null]
    gamma: [0, null]
    mu: [0, null]
    h: [0, null]
uncertain:
  beta: [0.1, 1]
  e: [0, 1.4]
  h: [0.1, 0.8]
time: {end: 500}
