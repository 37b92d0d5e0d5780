# @package _global_
# Calibration on SYNTHETIC counts. Follow it with: ppsens draws=ITS_FOLDER study=risk
defaults:
  - override /model: cannibal_refuge
  - override /study: calibrate

uncertain:
  b: {dist: lognormal, median: 0.5, sigma: 0.5}
  c3: [0.01, 0.2]
  sigma: [0, 0.9]
  N: {dist: lognormal, median: 30, sigma: 1}
  P: {dist: lognormal, median: 10, sigma: 1}
study:
  data: synthetic_counts.csv
  time_column: day
  observe: {N: prey, P: predator}
