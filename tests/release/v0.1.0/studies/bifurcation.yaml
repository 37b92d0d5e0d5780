model: holling_harvest
study: {kind: bifurcation, parameter: Q2, range: [0.5, 5], points: 4}
