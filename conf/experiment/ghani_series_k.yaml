# @package _global_
# Ghani and Ang (2024), figures 6 to 9: four carrying capacities
defaults:
  - override /model: holling_harvest_scaled
  - override /study: simulate

study:
  points: 5001
  vary: {k: [1.6, 10, 19, 21]}
