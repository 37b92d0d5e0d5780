# @package _global_
# Imamah et al. (2025), simulation 1 of table 1, from its four starts
defaults:
  - override /model: disease_cannibal
  - override /study: simulate

model:
  parameters:
    {r: 0.5, k: 0.05, a1: 0.3, e: 0.8, c: 0.5, a2: 1, delta: 0.2,
     d1: 0.5, d2: 0.6, beta: 0.1, q: 0.5, gamma: 0.5, mu: 0.8, h: 0.6}
uncertain: {}
time: {end: 30}
study:
  vary:
    initial: [[1, 0.6, 0.8], [0.7, 0.6, 0.2], [0.8, 0.1, 0.2], [0.6, 0.4, 0.5]]
