model:
  initial: {x: 10}
  parameters: {r: 0.5, K: 100}
  equations: {x: r*x*(1 - x/K)}
uncertain:
  r: [0.1, 1]
  K: {dist: lognormal, median: 100, sigma: 0.5}
time: {end: 12}
study:
  kind: calibrate
  data: counts.csv
  time_column: day
  observe: {x: count}
  error: {kind: lognormal, sigma: 0.1}
  n: 256
  repeats: 2
