# @package _global_
# Firdiansyah (2021), figure 2: either side of the Hopf point
defaults:
  - override /model: disease_refuge
  - override /study: simulate

study:
  points: 2001
  vary: {sigma: [0.21, 0.3]}
