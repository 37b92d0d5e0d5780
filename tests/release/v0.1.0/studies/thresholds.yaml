study: {kind: bifurcation, points: 0, uncertain: true, n: 16}
