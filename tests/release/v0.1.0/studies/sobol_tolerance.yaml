outputs: {crop: N_mean*mu}
time: {end: 60, window: [20, 50]}
study: {kind: sobol, n: 16, tolerance: 0.01, max_n: 32, pairs: false, fate: false, keep_runs: false}
solver: {method: rk45, rtol: 1.0e-10, max_step: 5, max_steps: 100000}
parallel: {workers: 1, chunk: 64}
seed: 7
