study: {kind: yield_curve, parameter: mu, range: [0, 0.45], points: 7}
