# Every packaged option of ppsens 0.1.0, and every key with its default.
options:
  model: [cannibal_refuge, disease_cannibal, disease_refuge, holling_harvest, holling_harvest_scaled,
    leslie_gower, lomax_poaching, lomax_yield]
  study: [bifurcation, calibrate, compare, delta, equilibria, fast, morris, outcomes, pawn, prcc, regimes,
    risk, shapley, simulate, sobol, yield_curve]
  solver: [auto, euler, nsfd, rk4, rk45, stiff]
  parallel: [dask, processes, threads]
  experiment: [ejakpovi_predator_yield, ejakpovi_prey_yield, firdiansyah_approach, firdiansyah_equilibria,
    firdiansyah_harvest, firdiansyah_hopf, firdiansyah_refuge, ghani_diagram_k, ghani_diagram_mu, ghani_series_k,
    ghani_series_mu, imamah_1, imamah_2, imamah_3, imamah_4, imamah_5, imamah_6, luis_cannibalism, luis_harvest,
    luis_schemes, luis_seasonal_1, luis_seasonal_2, luis_seasonal_3, luis_stability, synthetic_counts]
shared:
  uncertain: {}
  correlations: []
  draws: null
  time: {end: 100, window: null}
  outputs: null
  seed: 1
  report: true
  out: null
  overwrite: false
  solver: {method: auto, rtol: 1.0e-09, dt: null, denominator: dt, max_step: null, max_steps: 200000}
  parallel: {backend: threads, workers: null, chunk: 32768, address: null}
study:
  bifurcation: {kind: bifurcation, parameter: null, range: null, points: 121, uncertain: false, n: 2048}
  calibrate:
    kind: calibrate
    data: null
    time_column: null
    time_unit: null
    observe: null
    error: {kind: lognormal}
    n: 1024
    repeats: 4
    max_n: null
    max_steps: 5000
  compare: {kind: compare, methods: null, n: 4096, data: null, inputs: null}
  delta: {kind: delta, n: 4096, data: null, inputs: null}
  equilibria: {kind: equilibria, starts: 600}
  fast: {kind: fast, n: 2048, repeats: 8}
  morris: {kind: morris, n: 512, levels: 8}
  outcomes: {kind: outcomes, n: 32768, keep_runs: auto}
  pawn: {kind: pawn, n: 4096, data: null, inputs: null}
  prcc: {kind: prcc, n: 4096, data: null, inputs: null}
  regimes: {kind: regimes, x: null, x_range: null, y: null, y_range: null, points: 128}
  risk:
    kind: risk
    n: 16384
    control: null
    policies: null
    limits: null
    noise: {}
    noise_correlation: 0
    interval: 1
    steps: null
    observation_error: 0
    lag: 0
    implementation_error: 0
    max_change: null
    criterion: prob3
    max_risk: 0.05
    safe_limit: true
    max_rate: null
    explain: true
  shapley: {kind: shapley, n: 32768}
  simulate:
    kind: simulate
    points: null
    vary: {}
    n: 512
  sobol: {kind: sobol, n: 16384, tolerance: null, max_n: 524288, times: null, pairs: true, fate: true,
    keep_runs: auto, data: null, inputs: null}
  yield_curve: {kind: yield_curve, parameter: null, range: null, points: 201}
