# @package _global_
# Imamah et al. (2025), simulation 6 of table 1, from its four starts
defaults:
  - override /model: disease_cannibal
  - override /study: simulate

model:
  parameters:
    {r: 1.5, k: 1.5, a1: 0.5, e: 0.5, c: 0.5, a2: 0.2, delta: 0.1,
     d1: 0.3, d2: 1, beta: 0.3, q: 1, gamma: 1, mu: 1, h: 0.5}
uncertain: {}
time: {end: 400}
study:
  vary:
    initial: [[1, 0.6, 0.8], [0.7, 0.6, 0.2], [0.8, 0.1, 0.2], [0.6, 0.4, 0.5]]
