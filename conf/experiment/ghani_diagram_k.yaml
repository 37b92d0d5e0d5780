# @package _global_
# Ghani and Ang (2024), figure 2: the diagram in carrying capacity
defaults:
  - override /model: holling_harvest_scaled
  - override /study: bifurcation

study: {parameter: k, range: [1, 25]}
