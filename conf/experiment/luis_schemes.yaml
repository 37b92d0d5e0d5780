# @package _global_
# Luis et al. (2025), figure 2: three schemes at six steps
defaults:
  - override /model: cannibal_refuge
  - override /study: simulate

study:
  vary:
    solver.dt: [0.1, 0.4, 0.7, 1, 1.7, 5]
    solver.method: [nsfd, euler, rk4]
