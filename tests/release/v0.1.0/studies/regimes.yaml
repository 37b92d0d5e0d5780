study: {kind: regimes, x: mu, x_range: [0.03, 0.58], y: sigma, points: 5}
