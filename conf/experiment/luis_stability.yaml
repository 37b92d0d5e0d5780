# @package _global_
# Luis et al. (2025), section 3: the coexistence point and the NSFD map's multipliers
defaults:
  - override /model: cannibal_refuge
  - override /study: equilibria

model:
  parameters: {b: 10, K: 10, c2: 3, mu: 0.4, beta: 1.5, c1: 1, c3: 1.5, d: 1, m: 1}
uncertain: {}
solver: {method: nsfd, dt: 1}
