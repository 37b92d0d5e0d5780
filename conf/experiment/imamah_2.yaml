# @package _global_
# Imamah et al. (2025), simulation 2 of table 1, from its four starts
defaults:
  - override /model: disease_cannibal
  - override /study: simulate

model:
  parameters:
    {r: 0.2, k: 1, a1: 0.5, e: 0.2, c: 0.5, a2: 0.2, delta: 0.1,
     d1: 0.2, d2: 1, beta: 0.2, q: 0.5, gamma: 0.5, mu: 0.3, h: 0.1}
uncertain: {}
time: {end: 100}
study:
  vary:
    initial: [[1, 0.6, 0.8], [0.7, 0.6, 0.2], [0.8, 0.1, 0.2], [0.6, 0.4, 0.5]]
