model:
  name: cannibal_refuge
  description: Harvested prey with a refuge, and a cannibal predator
  citation: Luis, Kamalia, Peter and Aldila (2025), Jambura Journal of Biomathematics 6(1), 35–43, eq.
    1, with a refuge and Holling II feeding added; sigma = a = 0 is the paper's model
  initial:
    N: 40
    P: 9
  parameters:
    K: 100
    b: 0.5
    m: 0.05
    mu: 0.1
    c1: 0.02
    c2: 0.01
    beta: 0.1
    c3: 0.01
    d: 1
    sigma: 0
    a: 0
  definitions:
    available: (1 - sigma)*N
    food: available/(1 + a*available)
  equations:
    N: b*N*(1 - N/K) - m*food*P - mu*N
    P: c1*P + c2*food*P - beta*P - c3*P^2/(d + P)
  roles:
    prey: [N]
    predator: [P]
  harvest: mu*N
  labels:
    N: prey
    P: predator
    K: carrying capacity
    b: prey growth rate
    m: predation rate
    mu: harvest rate
    c1: predator gain from cannibalism
    c2: predator gain from prey
    beta: predator death rate
    c3: cannibalism rate
    d: half-saturation of cannibalism
    sigma: share of prey in the refuge
    a: saturation of feeding
  units:
    b: 1/day
    mu: 1/day
    c1: 1/day
    beta: 1/day
    c3: 1/day
  ranges:
    K: [0, null]
    b: [0, null]
    m: [0, null]
    mu: [0, null]
    c1: [0, null]
    c2: [0, null]
    beta: [0, null]
    c3: [0, null]
    d: [0, null]
    sigma: [0, 1]
    a: [0, null]
uncertain:
  c3: [0.01, 0.2]
  mu: [0, 0.6]
  sigma: [0, 0.9]
correlations: []
draws: null
time:
  end: 300
  window: null
outputs: null
study:
  kind: sobol
  n: 16384
  tolerance: null
  max_n: 524288
  scrambles: 8
  given: null
  times: null
  pairs: true
  fate: true
  keep_runs: false
  data: null
  inputs: null
  conditions: true
solver:
  method: auto
  rtol: 1.0e-09
  dt: null
  denominator: dt
  max_step: null
  max_steps: 200000
parallel:
  backend: threads
  workers: null
  chunk: 32768
  address: null
seed: 1
report: true
