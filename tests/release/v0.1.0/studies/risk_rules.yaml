time: {end: 20}
study:
  kind: risk
  n: 64
  control: mu
  limits: {prey: 2, predator: 0.5}
  criterion: prob2
  max_risk: 0.25
  max_rate: 0.8
  policies:
    steady: {rule: constant, rate: 0.08}
    catch: {rule: quota, rate: 0.5}
    season: {rule: seasonal, rate: 0.3, open: [0, 0.5]}
    floor: {rule: threshold, rate: 0.3, limit: 10}
    escape: {rule: escapement, limit: 15}
    careful: {rule: hockey_stick, rate: 0.3, limit: 5, trigger: 20, lag: 1, max_change: 0.5}
    own: {rule: formula, formula: rate*N/(N + 20), rate: 0.2, sets: rate}
