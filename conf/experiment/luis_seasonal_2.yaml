# @package _global_
# Luis et al. (2025), figure 6: a harvest rate of 1 for 10 days in 30, and 0.1 otherwise
defaults:
  - override /model: cannibal_refuge
  - override /study: simulate

model:
  parameters: {high: 1, low: 0.1}
  schedules:
    mu: {period: 30, steps: [[0, high], [10, low]]}
uncertain: {}
