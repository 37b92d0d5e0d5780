# @package _global_
# Ghani and Ang (2024), figure 1: the diagram in predator harvest
defaults:
  - override /model: holling_harvest_scaled
  - override /study: bifurcation

study: {parameter: mu, range: [0, 30]}
