# @package _global_
# Ejakpovi et al. (2025), eqs. 19 to 21: yield of the predator against effort
defaults:
  - override /model: lomax_yield
  - override /study: yield_curve

model: {harvest: m2*e2*x2}
study: {parameter: e2, range: [0, 1.5]}
