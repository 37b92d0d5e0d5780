# @package _global_
# Luis et al. (2025), figure 5: a harvest rate of 0.3 for 10 days in 30, and 0.1 otherwise
defaults:
  - override /model: cannibal_refuge
  - override /study: simulate

model:
  parameters: {high: 0.3, low: 0.1}
  schedules:
    mu: {period: 30, steps: [[0, high], [10, low]]}
uncertain: {}
