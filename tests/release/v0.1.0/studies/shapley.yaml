uncertain:
  mu: {dist: normal, mean: 0.25, sd: 0.1, low: 0}
  sigma: {dist: beta, alpha: 2, beta: 3}
  N: {dist: lognormal, median: 40, sigma: 0.3}
correlations: [[mu, sigma, 0.6]]
outputs: [N_mean]
study: {kind: shapley, n: 32}
