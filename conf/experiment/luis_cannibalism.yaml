# @package _global_
# Luis et al. (2025), figure 3: four rates of cannibalism
defaults:
  - override /model: cannibal_refuge
  - override /study: simulate

study:
  vary: {c3: [0.01, 0.05, 0.1, 0.2]}
