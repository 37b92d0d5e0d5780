# @package _global_
# Firdiansyah (2021), figure 1: the approach to the interior equilibrium, from this project's starts
defaults:
  - override /model: disease_refuge
  - override /study: simulate

time: {end: 100}
study:
  vary:
    initial: [[10, 3, 1], [14, 1, 0.5], [6, 6, 2]]
