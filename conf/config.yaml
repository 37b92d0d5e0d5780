# Written by 'make docs' from the keys that the package declares.
defaults:
  - _self_
  - model: cannibal_refuge
  - study: sobol
  - solver: auto
  - parallel: threads
  - experiment: null

uncertain: {}  # name: [low, high] or a distribution; or a file of ranges, or a SALib problem
correlations: []  # rank correlations, as [input, input, value]
draws: null  # a calibration's folder or a table of joint draws, in place of uncertain
outputs: null  # names and formulas; null is each final value, yield and coexistence
seed: 1  # of every random number
time:
  end: 100  # the horizon
  window: null  # the times of means, minima, maxima and yield; null is the last quarter
report: true  # false writes tables only
out: null  # the results folder; null is a new one under results/runs (from Python, none)
overwrite: false  # true replaces a finished run in out, but no file of yours
