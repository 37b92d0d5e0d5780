# @package _global_
# Ejakpovi et al. (2025), eqs. 14 to 18: yield of the prey against effort
defaults:
  - override /model: lomax_yield
  - override /study: yield_curve

model: {harvest: m1*e1*x1}
study: {parameter: e1, range: [0, 2.6]}
