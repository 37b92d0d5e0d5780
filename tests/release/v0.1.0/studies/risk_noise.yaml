time: {end: 10}
study:
  kind: risk
  n: 256
  limits: {prey: 5}
  noise: {N: 0.1, P: 0.05}
  noise_correlation: 0.3
  steps: 8
  observation_error: 0.2
  implementation_error: 0.1
  safe_limit: false
  explain: false
  policies:
    steady: {rule: constant, rate: 0.2}
    careful: {rule: hockey_stick, rate: 0.3, limit: 5, trigger: 20}
