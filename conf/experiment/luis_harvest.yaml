# @package _global_
# Luis et al. (2025), figure 4: four constant harvest rates
defaults:
  - override /model: cannibal_refuge
  - override /study: simulate

study:
  vary: {mu: [0.05, 0.2, 0.4, 0.6]}
