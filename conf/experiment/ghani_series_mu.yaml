# @package _global_
# Ghani and Ang (2024), figures 3 to 5: three rates of predator harvest
defaults:
  - override /model: holling_harvest_scaled
  - override /study: simulate

time: {end: 50}
study:
  points: 5001
  vary: {mu: [1.5, 12, 35]}
