# @package _global_
# Firdiansyah (2021), figure 3: the effect of harvest, at this project's rates
defaults:
  - override /model: disease_refuge
  - override /study: simulate

time: {end: 100}
study:
  vary: {h: [0.1, 0.7, 1.5, 2.5, 4]}
